"""Gains that share one signal among people, by their turns."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.core.timeline.turns import Timeline

_STEP_SECONDS = 0.01
_FADE_STEPS = 5


def shares_of(timeline: Timeline, users: Masks, seconds: float) -> Floats:
    """(users, steps), which add up to 1. A pause goes to whoever speaks nearest to it."""
    times = np.arange(0, seconds + _STEP_SECONDS, _STEP_SECONDS)
    speaking = timeline.speaking(times, after=_STEP_SECONDS)[users]
    steps, spoken = np.arange(len(times)), np.flatnonzero(speaking.any(axis=0))
    if len(spoken):
        speaking = speaking[:, spoken[np.searchsorted((spoken[1:] + spoken[:-1]) / 2, steps)]]
    speaking |= not len(spoken)
    return np.asarray(ndimage.uniform_filter1d(speaking / speaking.sum(axis=0), _FADE_STEPS), "f")


def gains_at(shares: Floats, start: int, samples: int, rate: int) -> Floats:
    """(users, samples) of `shares_of`."""
    steps = (start + np.arange(samples)) / rate / _STEP_SECONDS
    first = int(start / rate / _STEP_SECONDS)
    near = shares[:, first : first + int(samples / rate / _STEP_SECONDS) + 3]
    return np.array([np.interp(steps - first, np.arange(len(row)), row) for row in near], "f")
