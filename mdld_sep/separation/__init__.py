"""Locating sources and rebuilding them. Arrays in, arrays out."""
