"""Audio in bounded blocks, on threads. Knows nothing of sources."""
