"""Signal processing that any package may use. Time is the last axis of every signal.

Start with `stft.py`, and with `streaming.py`, which runs such steps in blocks on threads.
"""
