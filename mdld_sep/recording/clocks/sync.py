"""Detecting, by GCC-PHAT, a channel that lags by more than a frame."""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.gcc import correlation_of, phat
from mdld_sep.dsp.resampling import resample
from mdld_sep.recording.recording import Recording

_RATE = 4000  # enough to find a lag to a millisecond
_LEAST_PEAK_SCORE = 12  # standard errors by which a lag must stand out
_LEAST_OVER_NEAR_LAGS = 3  # how far it must lead every lag within reach


def out_of_step(recording: Recording, settings: Settings) -> Doubt | None:
    lags = lags_beyond_reach(recording, settings)
    if not len(late := np.flatnonzero(lags)):
        return None
    first, other = map(recording.name_of, recording.channels[[0, late[0]]])
    side = "behind" if lags[late[0]] > 0 else "ahead of"
    facts = {"first": first, "other": other, "ms": abs(lags[late[0]]), "side": side}
    return Doubt(Cause.OUT_OF_STEP, (Remedy.LINE_UP,), facts)


def lags_beyond_reach(recording: Recording, settings: Settings) -> Floats:
    """(channels in use,) in ms."""
    windows = recording.loud_windows(settings.locate.window_seconds, settings.routing.windows)
    if (window := next(windows, None)) is None:
        return np.zeros(len(recording.channels))
    return stray_lags(window, recording.rate, settings.doubt.reach_ms)


def stray_lags(window: Floats, rate: int, reach_ms: float) -> Floats:
    """For (channels, samples): each one's lag behind the first in ms, or 0 if it is in step."""
    coarse = resample(window, rate, _RATE)
    size = int(fft.next_fast_len(2 * coarse.shape[1], real=True))
    spectra = fft.rfft(coarse, size)
    cross = spectra[1:] * spectra[0].conj()
    correlations = np.abs(correlation_of(phat(cross), size))
    lags_ms = fft.fftfreq(size) * size * 1000 / _RATE
    near, peaks = correlations[:, np.abs(lags_ms) <= reach_ms].max(axis=1), correlations.max(axis=1)
    errors = np.sqrt(np.mean(correlations**2, axis=1))
    are_stray = peaks > np.maximum(_LEAST_OVER_NEAR_LAGS * near, _LEAST_PEAK_SCORE * errors)
    return np.asarray(np.r_[0, lags_ms[correlations.argmax(axis=1)] * are_stray])
