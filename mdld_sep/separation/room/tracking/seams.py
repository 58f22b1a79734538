"""Keeping two talkers in their files from one segment to the next (permutation alignment).

A segment takes its order from the model's places, which two who walk can exchange. The stretch that
it shares with the segment before shows that.
"""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.separation.passes import Activity
from mdld_sep.separation.room.learned.spectrum import cosine_transform, spectrum_of
from mdld_sep.separation.room.learned.sweeps import crowding

_SWAPPED_COSINE = -0.8  # a cosine: nearer to 0, one of the segments is just unsure
_LEAST_OVERLAP = 0.1  # of `crowding`


def in_the_same_order(
    rate: float, before: Floats, images: Floats, found: tuple[Activity, ...]
) -> tuple[Activity, ...]:
    """Exchange the two if need be. Then neither is at a place of their own, so none is told."""
    if not is_swapped(before, images, rate):
        return found
    images[[0, 1]] = images[[1, 0]]
    speech = tuple(activity for activity in found if activity.measure == "speech")
    for activity in speech:
        activity.values[[0, 1]] = activity.values[[1, 0]]
    return speech


def is_swapped(before: Floats, images: Floats, rate: float) -> bool:
    """Whether the first two of (rows, channels, samples) begin as `before` ends, but exchanged.

    Talkers in turns are left to their places: a slip at one seam would swap all that follows.
    """
    then, now = ((x[0] - x[1]).ravel() for x in (before, images[..., : before.shape[2]]))
    cosine = then @ now / (np.linalg.norm(then) * np.linalg.norm(now) + TINY)
    if cosine > _SWAPPED_COSINE:
        return False
    return crowding(spectrum_of(*cosine_transform(images[:2], rate), False)) > _LEAST_OVERLAP
