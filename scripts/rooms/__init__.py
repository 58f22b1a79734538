"""Simulated rooms, and talkers in them, for tuning, training, tests and the demo."""
