"""Decoding and encoding sound, with its tags."""
