"""Convolutive mixtures: sources in a room, modelled by their spatial covariances.

Pass 1 starts in `locating/locator.py`, and pass 2 in `separating.py`.
"""
