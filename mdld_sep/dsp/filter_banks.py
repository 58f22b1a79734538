"""Triangular filter banks, as on the mel scale."""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats


def triangles(centres_hz: Floats, hertz: Floats, extends: bool = False) -> Floats:
    """(bands, bins), which add up to 1 at each bin between the first centre and the last.

    If it `extends`, the outer bands take all bins beyond them, as a mask for every bin needs.
    """
    outside = None if extends else 0
    rows = np.eye(len(centres_hz))
    return np.array([np.interp(hertz, centres_hz, row, outside, outside) for row in rows])


def averaging(bank: Floats) -> Floats:
    """The same (bands, bins), scaled so that each band is the mean of its bins."""
    return np.asarray(bank / (bank.sum(axis=1, keepdims=True) + TINY))
