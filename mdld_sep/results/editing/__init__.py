"""Changing a result that is there. Start with `apply.py`, which every command goes through."""
