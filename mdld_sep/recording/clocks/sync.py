"""Detecting, by GCC-PHAT, a channel that lags by more than a frame."""

import itertools

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import warn
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.gcc import correlation_of, phat
from mdld_sep.dsp.resampling import (
    resample,
)
from mdld_sep.recording.recording import Recording

_RATE = 4000  # enough to find a lag to a millisecond
_LEAST_PEAK_SCORE = 12  # standard errors by which a lag must stand out
_LEAST_OVER_NEAR_LAGS = 3  # how far it must lead every lag within reach


def warn_if_out_of_step(recording: Recording, settings: Settings) -> None:
    windows = recording.loud_windows(settings.locate.window_seconds, settings.routing.windows)
    for window in itertools.islice(windows, 1):
        if stray := stray_channel(window, recording.rate, settings.doubt.reach_ms):
            first, other = map(recording.name_of, recording.channels[[0, stray[0]]])
            side = "behind" if stray[1] > 0 else "ahead of"
            facts = {"first": first, "other": other, "ms": abs(stray[1]), "side": side}
            warn(str(Doubt(Cause.OUT_OF_STEP, (Remedy.LINE_UP,), facts)))


def stray_channel(window: Floats, rate: int, reach_ms: float) -> tuple[int, float] | None:
    """A channel of (channels, samples) that is out of step with the first, and its lag in ms."""
    coarse = resample(window, rate, _RATE)
    size = int(fft.next_fast_len(2 * coarse.shape[1], real=True))
    spectra = fft.rfft(coarse, size)
    cross = spectra[1:] * spectra[0].conj()
    correlations = np.abs(correlation_of(phat(cross), size))
    lags_ms = fft.fftfreq(size) * size * 1000 / _RATE
    for channel, row in enumerate(correlations, 1):
        near = row[np.abs(lags_ms) <= reach_ms].max()
        if row.max() > max(
            _LEAST_OVER_NEAR_LAGS * near, _LEAST_PEAK_SCORE * np.sqrt(np.mean(row**2))
        ):
            return channel, float(lags_ms[row.argmax()])
    return None
