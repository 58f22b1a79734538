"""From the estimates of any kind to what the user asked for."""
