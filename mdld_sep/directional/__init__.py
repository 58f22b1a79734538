"""Statistics of axes: unit vectors for which x and -x are the same. Knows nothing of audio."""
