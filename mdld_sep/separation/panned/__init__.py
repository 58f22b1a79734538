"""Instantaneous mixtures, in which sources differ by their gains alone, as in the paper."""
