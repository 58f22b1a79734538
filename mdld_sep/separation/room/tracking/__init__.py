"""Spatial diarization: which cACGMM components are one speaker, and when each speaks."""
