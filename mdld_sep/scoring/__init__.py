"""BSS_EVAL scores of estimates against references."""
