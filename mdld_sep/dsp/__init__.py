"""Time-frequency transforms and their inverses. Time is the last axis of every signal."""
