"""Residual cross-talk suppression, as after an echo canceller. Powers are (bins, frames).

It is a share of the other tracks' recent power. The shares are fitted to the frames in which only
those others sound, by multiplicative updates of the Itakura-Saito divergence.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats

_DECAYS = 0.4, 0.85  # from frame to frame: of the direct sound's errors, and of reverberation
_NEGLIGIBLE_DECAY = 0.01
_BAND_BINS = 16
_FIT_STRIDE = 2
_ROUNDS = 6
_INITIAL_RESIDUAL, _MOST_RESIDUAL = 0.04, 8.0  # of the predicted bleed
_PRIOR_POINTS = 30
_OWN_SOUND_OVER_RESIDUAL = 2.4  # times the expected power, from where a frame holds something else
_OVERSUBTRACTION, _OVERSUBTRACTION_IF_ALONE = 2.5, 10.0  # the leftover is often far above its mean


def _decayed(power: Floats, decay: float) -> Floats:
    """A one-pole filter along the frames. Each pass doubles its reach."""
    total, reach = power * np.float32(1 - decay), 1
    while decay**reach > _NEGLIGIBLE_DECAY:
        total[:, reach:] += np.float32(decay**reach) * total[:, :-reach]
        reach *= 2
    return np.asarray(total)


def ringing(power: Floats) -> Floats:
    return _decayed(power, _DECAYS[1])


def shapes_of(power: Floats) -> Floats:
    """(shapes, bins, frames): how the bleed of a source with this power can lie in time."""
    early = power.copy()
    early[:, :-1] += 0.5 * power[:, 1:]
    return np.array([_decayed(early, _DECAYS[0]), ringing(power)])


def expected(power: Floats, shapes: Sequence[Floats], noise: Floats, alone: Floats) -> Floats:
    """Of a track with this `power` left, from (bins, frames) `shapes` at their links' gains.

    `alone` is 1 in the frames whose level the others explain. Among them, those count less that
    hold more than the fit expects, as when the owner murmurs.
    """
    bands = len(power) // _BAND_BINS
    frames = np.flatnonzero(alone > 0.1)[::_FIT_STRIDE]

    def banded(values: Floats) -> Floats:
        """(bands, points)."""
        return values[: bands * _BAND_BINS].take(frames, axis=1).reshape(bands, -1)

    some, heard = np.stack([banded(x) for x in shapes], axis=1), banded(power)
    floor = banded(np.broadcast_to(noise, power.shape))
    shares = np.full((bands, 1, len(shapes)), _INITIAL_RESIDUAL, np.float32)
    for _ in range(_ROUNDS if len(frames) else 0):
        inverse = 1 / ((shares @ some)[:, 0] + floor)
        ratios = heard * inverse
        excess = ratios.reshape(-1, len(frames)).mean(axis=0) / _OWN_SOUND_OVER_RESIDUAL
        weights = np.tile(alone[frames] / (1 + np.square(excess)), _BAND_BINS) * inverse
        up = (some @ (weights * ratios)[..., None]).swapaxes(1, 2) * shares
        down = (some @ weights[..., None]).swapaxes(1, 2) * shares
        shares = np.minimum(
            (shares * up + _PRIOR_POINTS * _INITIAL_RESIDUAL) / (down + _PRIOR_POINTS),
            _MOST_RESIDUAL,
        )
    by_bin = shares[:, 0].take(np.arange(len(power)) // _BAND_BINS, axis=0, mode="clip")
    by_bin = ndimage.uniform_filter1d(by_bin, _BAND_BINS, axis=0)
    total = np.zeros_like(power)
    for share, shape in zip(by_bin.T, shapes, strict=True):
        total += share[:, None] * shape
    return total


def smoothed(power: Floats) -> Floats:
    """The weighted mean of each point and its eight neighbours."""
    around = 2 * power
    around[:, 1:] += power[:, :-1]
    around[:, :-1] += power[:, 1:]
    result = 2 * around
    result[1:] += around[:-1]
    result[:-1] += around[1:]
    return np.asarray(result / 16 + np.float32(TINY))


def suppression(local: Floats, leftover: Floats, noise: Floats, alone: Floats) -> Floats:
    """Wiener gains, from the `smoothed` power. The noise stays at its level, or it would pump."""
    unwanted = (_OVERSUBTRACTION + _OVERSUBTRACTION_IF_ALONE * alone) * leftover
    wanted = np.square(np.maximum(local - unwanted, 0)) / local + noise
    return np.maximum(wanted / (wanted + unwanted), np.sqrt(np.minimum(noise / local, 1)))
