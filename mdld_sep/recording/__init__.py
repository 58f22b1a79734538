"""Audio files in and out, and from their channels to usable microphones on one clock.

Start with `recording.py`, which is what the passes read, and `survey.py`, which makes one.
"""
