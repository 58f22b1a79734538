"""BSS_EVAL scores of estimates against references, data sets, and comparisons of systems.

Start with `scores.py`.
"""
