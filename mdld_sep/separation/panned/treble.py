"""The treble of a panned mix, filtered in cells of neighbouring bins.

Sound up here is mostly noise, whose variance changes slowly with frequency. The bins of a cell
then matter only through their covariance, and the columns of its square root stand in for them
in every filter and network, at a small part of the cost. The state is a filter, of shape
(sources, channels, frames, cells). The weights depend on every number here.
"""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers
from mdld_sep.core.settings.schema import WienerSettings
from mdld_sep.dsp.stft import bins_below
from mdld_sep.networks.stages import FOLD
from mdld_sep.separation.panned.filter import Geometry, inner, observe, wiener_filter
from mdld_sep.separation.panned.wiener import likeliest_variances

_CELL_SCALE = 100  # cells are 2% wide at the split, and widen as the root of the frequency
_TOP_HZ = 20_000  # all above shares the last cell


def cell_edges(split_hz: float, hop: int, rate: float) -> Integers:
    """The (cells + 1,) bins at which the cells start, from `split_hz` to the top."""
    span = 1 - (split_hz / min(rate / 2, _TOP_HZ)) ** 0.5
    cells = FOLD * max(1, round(span * _CELL_SCALE / FOLD))
    starts = split_hz / (1 - np.linspace(0, span, cells + 1)[:-1]) ** 2
    return np.array([*(bins_below(hertz, hop, rate) for hertz in starts), hop + 1])


def cell_hertz(edges: Integers, hop: int, rate: float) -> Floats:
    return np.asarray(edges[:-1] * rate / 2 / hop, np.float32)


def cell_means(values: Floats, edges: Integers) -> Floats:
    """(..., bins from edges[0] on) to (..., cells)."""
    sums: Floats = np.add.reduceat(values, edges[:-1] - edges[0], axis=-1)
    return sums / np.diff(edges).astype(sums.dtype)


def cell_roots(spectra: Floats, edges: Integers) -> Floats:
    """Cholesky factors (channels, channels, frames, cells) of (channels, 2, frames, bins)."""
    channels = len(spectra)
    roots = np.zeros((channels, channels, spectra.shape[2], len(edges) - 1), np.float32)
    for k in range(channels):
        column = cell_means(inner(spectra[k:], spectra[k : k + 1]), edges)
        least = 1e-6 * column[0] + TINY  # below this a pivot is rounding error
        column -= (roots[k:, :k] * roots[k, :k]).sum(axis=1)
        column[0] = np.maximum(column[0], least)
        roots[k:, k] = column / np.sqrt(column[0])
    return roots


def through(filters: Floats, observations: Floats) -> Floats:
    """Apply (sources, channels, frames, k) filters to (channels, parts, frames, k)."""
    total: Floats = filters[:, 0, None] * observations[0]
    for channel in range(1, len(observations)):
        total += filters[:, channel, None] * observations[channel]
    return total


def first_filters(geometry: Geometry, roots: Floats, settings: WienerSettings) -> Floats:
    """Those of `wiener`."""
    plain = observe(geometry, np.tile(geometry.unmixing[..., None, None], roots.shape[2:]))
    iterations = settings.high_band_iterations
    variances = likeliest_variances(geometry, through(plain, roots), iterations, settings)
    return wiener_filter(geometry, variances, plain)
