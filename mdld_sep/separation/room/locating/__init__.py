"""Locating sources that microphones recorded."""
