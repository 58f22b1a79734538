"""The paper's integral I_p(k), and the two things that it gives: c_p(k) and the solve for k.

I_p(k) = (1/π) ∫₀^π exp(-k sin θ) sin^p θ dθ. Despite its name it is no Bessel function.
"""

import functools
import math

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.limits import MAX_CONCENTRATION

_QUADRATURE_NODES = 96
_NEWTON_STEPS = 60


@functools.cache
def _quadrature() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    return (nodes + 1) / 2, weights / 2


def _moments(dimension: int, concentrations: Floats) -> tuple[Floats, Floats, Floats]:
    """log I_{p-2}(k), and the mean and the variance of the distance sin θ, for each k."""
    power, k = dimension - 2, concentrations[..., None]
    # For large k the integrand is a gamma density in k sin θ. Stopping where that has died
    # away keeps the nodes on the peak, however narrow it is.
    reach = power + 40 + 9 * math.sqrt(power)
    limit = np.arcsin(reach / np.maximum(k, reach))
    nodes, weights = _quadrature()
    sines = np.sin(limit * nodes)
    exponents = power * np.log(sines) - k * sines
    peak = exponents.max(axis=-1, keepdims=True)
    masses = weights * np.exp(exponents - peak)
    total = masses.sum(axis=-1)
    mean = (masses * sines).sum(axis=-1) / total
    variance = (masses * (sines - mean[..., None]) ** 2).sum(axis=-1) / total
    return peak[..., 0] + np.log(total * limit[..., 0] * 2 / np.pi), mean, variance


def log_normaliser(dimension: int, concentrations: Floats) -> Floats:
    """log c_p(k), which makes the density integrate to 1 over the half sphere."""
    constant = math.lgamma((dimension - 1) / 2) - (dimension + 1) / 2 * math.log(math.pi)
    return constant - _moments(dimension, concentrations)[0]


def solve_concentration(
    dimension: int, mean_distances: Floats, start: Floats | None = None
) -> Floats:
    """The k at which I_{p-1}(k) / I_{p-2}(k), the expected distance, has these values.

    Gives 0 for points that are spread more widely than uniform ones.
    """
    target = np.maximum(mean_distances, 0.5 * (dimension - 1) / MAX_CONCENTRATION)
    k = np.clip((dimension - 1) / target, 0, MAX_CONCENTRATION)  # exact as k grows, never too low
    if start is not None:
        k = np.minimum(k, start)
    for _ in range(_NEWTON_STEPS):
        _, mean, variance = _moments(dimension, k)
        # Newton's method on 1 / mean, which is nearly straight in k.
        step = (mean - target) * mean / (target * variance)
        previous, k = k, np.clip(k + step, 0, MAX_CONCENTRATION)
        if np.all(np.abs(k - previous) <= 1e-5 * (1 + k)):  # the error left is about its square
            break
    return k
