"""The methods for a room. Each makes a function from a segment to its images."""
