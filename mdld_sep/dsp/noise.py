"""Noise floor estimation in a spectrogram."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.levels import noise_quantile, sounding_frames

_NOISE_BINS = 32  # in a band, which makes the level of noise steady to half a decibel
_LOCAL_BINS = 3
_LOCAL_FRAMES = 7
_MINIMUM_BIAS = 1.9  # the mean of noise over its low quantile


def noise_floor(power: Floats, steady_db: float) -> Floats:
    """The (bins, 1) power of steady noise in (bins, frames), or 0 where none shows.

    Under steady noise the quietest frames of a band bunch at one level. Under talk alone they
    spread over tens of decibels.
    """
    sounding = power[:, sounding_frames(power)]
    if sounding.shape[1] < 2:
        return np.zeros((len(power), 1), np.float32)
    starts = np.linspace(0, len(power), max(1, len(power) // _NOISE_BINS) + 1).astype(int)
    levels = np.exp(np.add.reduceat(np.log(sounding), starts[:-1]) / np.diff(starts)[:, None])
    pairs = levels[:, 1:] + levels[:, :-1]
    low, high = noise_quantile(pairs, [0.04, 0.2])
    steadiness = np.clip(2 - 10 * np.log10(high / low) / steady_db, 0, 1)
    floor = np.repeat(steadiness * high / 2, np.diff(starts))
    return np.asarray(floor[:, None], np.float32)


def lowest_level(power: Floats) -> Floats:
    """The (bins, ..., 1) power of steady noise, by minimum statistics (Martin, 2001).

    It is finer than `noise_floor`, but does not ask whether there is any.
    """
    sounding = sounding_frames(power)
    frames = np.flatnonzero(sounding if sounding.any() else ~sounding)[::3]
    local = ndimage.uniform_filter1d(power, _LOCAL_FRAMES, axis=-1).take(frames, axis=-1)
    local = ndimage.uniform_filter1d(local, _LOCAL_BINS, axis=0).clip(TINY)
    return np.asarray(_MINIMUM_BIAS * noise_quantile(local, 0.03)[..., None], np.float32)
