"""Synchronising separate recorders: offset, clock drift and dropouts. Start with `placing.py`."""
