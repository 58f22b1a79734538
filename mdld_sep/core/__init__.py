"""What all other packages stand on: settings, the timeline, errors, limits, text and atomic writes.

Start with `errors.py` and `timeline/turns.py`.
"""
