"""A look-ahead true-peak limiter. Its gain depends only on the sound nearby."""

import functools

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.dsp.resampling import resample
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.recording.recording import BLOCK_SAMPLES

_OVERSAMPLING = 4  # as in ITU-R BS.1770; a true peak lies between the samples
_MOST_OVERSHOOT = 2.5  # of a true peak over the samples around it
_ATTACK_SECONDS = 0.005
_RELEASE_DB_A_SECOND = 200
_MARGIN_SECONDS = 0.3  # in which a reduction of 60 dB is released


def limited(blocks: Blocks, rate: int, ceiling: float) -> Blocks:
    """(channels, samples) blocks, in step with the input, and unchanged away from their peaks."""
    for signal, core in with_margins(blocks, BLOCK_SAMPLES, round(_MARGIN_SECONDS * rate)):
        is_safe = _MOST_OVERSHOOT * np.abs(signal).max() <= ceiling
        yield signal[:, core] if is_safe else (signal * _gains(signal, rate, ceiling))[:, core]


def _gains(signal: Floats, rate: int, ceiling: float) -> Floats:
    fine = resample(signal, 1, _OVERSAMPLING).T
    between = functools.reduce(np.maximum, np.abs(fine).reshape(signal.shape[1], -1).T)
    peaks = np.maximum(between, np.abs(signal).max(axis=0))
    reduction_db = 20 * np.log10(np.maximum(peaks / ceiling, 1), dtype=float)
    released = np.arange(len(peaks)) * _RELEASE_DB_A_SECOND / rate
    reduction_db = np.maximum.accumulate(reduction_db + released) - released
    # A mean over no more than the span of a maximum stays above what each peak needs.
    span = 2 * round(_ATTACK_SECONDS * rate / 2) + 1
    held = ndimage.maximum_filter1d(reduction_db, span)
    return np.asarray(10 ** (-ndimage.uniform_filter1d(held, span) / 20), np.float32)
