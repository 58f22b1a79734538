"""Time differences of arrival by generalised cross-correlation (Knapp and Carter, 1976)."""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers


def phat(cross: Complexes) -> Complexes:
    """The phase transform, which makes the correlation GCC-PHAT: every bin counts the same."""
    return np.asarray(cross / (np.abs(cross) + TINY))


def correlation_of(cross: Complexes, size: int | None = None) -> Floats:
    """The (..., lags) circular cross-correlation of (..., bins) weighted cross-spectra.

    A later arrival turns the phase backwards, which puts its peak at a positive lag. By default
    the lags are half a sample apart.
    """
    return np.asarray(fft.irfft(cross, size or fft.next_fast_len(4 * cross.shape[-1], real=True)))


def around_zero(correlations: Floats, reach: int) -> Floats:
    """The lags from −`reach` up to `reach`, in order."""
    return np.roll(correlations, reach, axis=-1)[..., : 2 * reach]


def exact_peak(correlations: Floats, best: Integers) -> tuple[Floats, Floats]:
    """The top of a parabola through each (...,) `best` lag and its neighbours; and its height."""
    size = correlations.shape[-1]
    before, peak, after = (
        np.take_along_axis(correlations, (best[..., None] + step) % size, -1)[..., 0]
        for step in (-1, 0, 1)
    )
    curvature = np.minimum(before + after - 2 * peak, -TINY)
    return best + 0.5 * (before - after) / curvature, peak


def gcc_tdoa(cross: Complexes, bin_hz: float) -> tuple[Floats, Floats]:
    """The TDOA in ms at which (bins, ...) weighted cross-spectra correlate best, and how well."""
    correlations = correlation_of(np.moveaxis(cross, 0, -1))
    size = correlations.shape[-1]
    lags, peak = exact_peak(correlations, np.asarray(correlations.argmax(axis=-1)))
    return ((lags + size / 2) % size - size / 2) * 1000 / size / bin_hz, peak * size / 2
