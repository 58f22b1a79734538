"""What a model is, panned or room, and the filter algebra of each."""
