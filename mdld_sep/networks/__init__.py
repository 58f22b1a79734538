"""Loading and running trained weights, for every kind."""
