"""One EM round for mixtures on the complex unit sphere, for many mixtures at once.

`products` are packed xxᴴ of unit points, (..., C², points). `masses` are responsibilities times
the points' weights, (..., components, points). A round takes the distances of the round before.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.directional.complex_radius import log_normaliser, solve_concentration

_DISTANCE_FLOOR = 1e-7  # the mean's gradient is infinite on a point


@dataclass(frozen=True, eq=False)
class Round:
    log_densities: Floats  # (..., components, points), up to a constant
    distances: Floats  # the same shape; the next round divides each mass by its own


Family: TypeAlias = Callable[[Floats, Floats, Floats | None, float], Round]


def scatter(products: Floats, masses: Floats, distances: Floats | None = None) -> Complexes:
    """The (..., components, C, C) weighted sums of xxᴴ."""
    weights = masses if distances is None else masses / distances
    return hermitian.unpack(weights @ products.swapaxes(-1, -2))


def gaussian_densities(shapes: Complexes, products: Floats) -> Round:
    """The complex angular Gaussian, ∝ (xᴴB⁻¹x)^-C / det B, for (..., components, C, C) shapes B."""
    forms = hermitian.quadratic_forms(hermitian.shape_inverse(shapes), products)
    np.maximum(forms, _DISTANCE_FLOOR, out=forms)
    log_densities = np.log(forms)
    log_densities *= -shapes.shape[-1]
    return Round(log_densities, forms)


def gaussian_round(
    products: Floats, masses: Floats, before: Floats | None, loading: float
) -> Round:
    shapes = hermitian.conditioned(scatter(products, masses, before), loading)
    return gaussian_densities(shapes, products)


def laplacian_parameters(
    products: Floats, masses: Floats, before: Floats | None
) -> tuple[Complexes, Floats, Floats]:
    """Means (..., components, C), concentrations, and the distances to those means.

    d is concave in |mᴴx|², so the first eigenvector of Σ (mass / d) xxᴴ is an uphill step.
    """
    means = np.linalg.eigh(scatter(products, masses, before))[1][..., -1]
    closeness = hermitian.quadratic_forms(means[..., None] * means[..., None, :].conj(), products)
    distances = np.sqrt(np.maximum(1 - closeness, _DISTANCE_FLOOR**2))
    spreads = (masses * distances).sum(axis=-1) / (masses.sum(axis=-1) + TINY)
    return means, solve_concentration(means.shape[-1], spreads), distances


def laplacian_densities(dimension: int, concentrations: Floats, distances: Floats) -> Floats:
    offsets = log_normaliser(dimension, concentrations).astype(distances.dtype)[..., None]
    return offsets - concentrations.astype(distances.dtype)[..., None] * distances


def laplacian_round(products: Floats, masses: Floats, before: Floats | None, _: float) -> Round:
    _means, concentrations, distances = laplacian_parameters(products, masses, before)
    dimension = math.isqrt(products.shape[-2])
    return Round(laplacian_densities(dimension, concentrations, distances), distances)


FAMILIES: dict[str, Family] = {"gaussian": gaussian_round, "laplacian": laplacian_round}
