"""The floor of steady noise in a spectrogram."""

import numpy as np

from mdld_sep.arrays import TINY, Floats

_NOISE_BINS = 32  # in a band, which makes the level of noise steady to half a decibel


def noise_floor(power: Floats, steady_db: float) -> Floats:
    """The (bins, 1) power of steady noise in (bins, frames), or 0 where none shows.

    Under steady noise the quietest frames of a band bunch at one level. Under talk alone they
    spread over tens of decibels.
    """
    sounding = power[:, power.max(axis=0) > 100 * TINY]  # digital silence says nothing of the room
    if sounding.shape[1] < 2:
        return np.zeros((len(power), 1), np.float32)
    starts = np.linspace(0, len(power), max(1, len(power) // _NOISE_BINS) + 1).astype(int)
    levels = np.exp(np.add.reduceat(np.log(sounding), starts[:-1]) / np.diff(starts)[:, None])
    low, high = np.quantile(levels[:, 1:] + levels[:, :-1], [0.04, 0.2], axis=1)
    steadiness = np.clip(2 - 10 * np.log10(high / low) / steady_db, 0, 1)
    floor = np.repeat(steadiness * high / 2, np.diff(starts))
    return np.asarray(floor[:, None], np.float32)
