"""Time differences of arrival by generalised cross-correlation (Knapp and Carter, 1976)."""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Complexes, Floats


def phat(cross: Complexes) -> Complexes:
    """The phase transform, which makes the correlation GCC-PHAT: every bin counts the same."""
    return np.asarray(cross / (np.abs(cross) + TINY))


def gcc_tdoa(cross: Complexes, bin_hz: float) -> tuple[Floats, Floats]:
    """The TDOA in ms at which (bins, ...) weighted cross-spectra correlate best, and how well."""
    size = int(fft.next_fast_len(4 * len(cross), real=True))
    correlations = fft.irfft(np.moveaxis(cross, 0, -1), size)
    best = correlations.argmax(axis=-1)[..., None]
    before, peak, after = (
        np.take_along_axis(correlations, (best + step) % size, -1)[..., 0] for step in (-1, 0, 1)
    )
    curvature = np.minimum(before + after - 2 * peak, -TINY)
    lags = best[..., 0] + 0.5 * (before - after) / curvature  # the top of a parabola
    # A later arrival turns the phase backwards, which puts the peak at a positive lag.
    return ((lags + size / 2) % size - size / 2) * 1000 / size / bin_hz, peak * size / 2
