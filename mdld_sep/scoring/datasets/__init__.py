"""Folders of mixtures with their references."""
