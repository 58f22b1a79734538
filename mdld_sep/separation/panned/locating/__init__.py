"""Locating sources that are mixed by level alone."""
