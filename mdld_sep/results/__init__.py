"""Model files, result folders, and whether a result is current."""
