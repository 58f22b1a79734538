"""A mixture as a sum of complex Gaussians, each a variance at every point times a covariance."""

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian

VARIANCE_FLOOR = 1e-4  # as a share of the total, which keeps the mixture's covariance invertible
_TILE_POINTS = 10_000  # few enough to stay in cache


def tiles(points: Floats | Complexes, size: int = _TILE_POINTS) -> list[slice]:
    """Runs of the bins of (bins, ..., frames), so that what is made on the way stays small."""
    step = max(1, size // points.shape[-1])
    return [slice(start, start + step) for start in range(0, len(points), step)]


def relative_variances(variances: Floats) -> Floats:
    """Scale (bins, sources, frames) to floored shares of their sum."""
    scaled: Floats = variances * (1 / (variances.sum(1)[:, None] + TINY)) + VARIANCE_FLOOR
    return scaled


def solve_mixture(covariances: Complexes, variances: Floats, spectra: Complexes) -> Complexes:
    """Σ⁻¹x as (bins, channels, frames), where Σ is the sum of variances times covariances."""
    packed = hermitian.pack(covariances).astype(np.float32).swapaxes(1, 2)
    solved = np.empty_like(spectra)
    for tile in tiles(spectra):
        vectors = spectra[tile].swapaxes(0, 1)
        total = np.empty((packed.shape[1], *vectors.shape[1:]), np.float32)
        np.matmul(packed[tile], variances[tile], out=total.swapaxes(0, 1))
        solved[tile] = hermitian.solve(total, vectors).swapaxes(0, 1)
    return solved


def expected_sdr(products: Floats) -> float:
    """The mean in dB, from the (sources, sources) inner products of a Wiener filter's outputs.

    The filter shares what it cannot assign, so the product of an estimate with the rest of the
    mixture is the error that the filter itself expects.
    """
    whole = products.sum(axis=1) + 1e-6 * products.trace() + 1e-300
    return float(-10 * np.log10(np.clip(1 - products.diagonal() / whole, 1e-3, 1)).mean())
