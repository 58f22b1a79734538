"""The distance d = sqrt(1 - |mᴴx|²) under a complex Directional Laplacian in C dimensions.

For uniform x, d has the density n d^(n-1) on [0, 1], with n = 2C - 2. Under the weight
exp(-k d) it is therefore a gamma variable of shape n that is cut off at 1.
"""

import math

import numpy as np
from scipy import special

from mdld_sep.core.arrays import Floats
from mdld_sep.core.limits import MAX_CONCENTRATION

_NEWTON_STEPS = 40


def _log_integral(shape: int, k: Floats) -> Floats:
    """log ∫₀¹ d^(shape-1) exp(-k d) dd. The incomplete gamma function underflows at small k."""
    small, large = np.minimum(k, shape), np.maximum(k, shape)
    series = np.log(special.hyp1f1(1, shape + 1, small) / shape) - small
    tail = np.log(special.gammainc(shape, large)) + math.lgamma(shape) - shape * np.log(large)
    return np.where(k < shape, series, tail)


def log_normaliser(dimension: int, concentrations: Floats) -> Floats:
    """log c(k), which makes the density integrate to 1 over the complex unit sphere."""
    log_area = math.log(2) + dimension * math.log(math.pi) - math.lgamma(dimension)
    shape = 2 * dimension - 2
    return -log_area - math.log(shape) - _log_integral(shape, concentrations)


def solve_concentration(dimension: int, mean_distances: Floats) -> Floats:
    """The k at which d has these means, or 0 for points more widely spread than uniform ones."""
    shape = 2 * dimension - 2
    target = np.maximum(mean_distances, shape / MAX_CONCENTRATION, dtype=float)
    k = shape / target  # exact as k grows, and never too low
    for _ in range(_NEWTON_STEPS):
        zeroth, first, second = (_log_integral(shape + order, k) for order in range(3))
        mean = np.exp(first - zeroth)
        variance = np.exp(second - zeroth) - mean**2
        step = (mean - target) * mean / (target * variance)  # Newton's method on 1 / mean
        previous, k = k, np.clip(k + step, 0, MAX_CONCENTRATION)
        if np.all(np.abs(k - previous) <= 1e-5 * (1 + k)):
            break
    return k


def draw_distances(dimension: int, k: float, count: int, rng: np.random.Generator) -> Floats:
    """Exact draws, by rejection from whichever of a gamma and a power law fits more closely."""
    shape, drawn = 2 * dimension - 2, np.empty(0)
    while (missing := count - len(drawn)) > 0:
        if k >= shape:
            proposed = rng.gamma(shape, 1 / k, missing)
            accepted = proposed <= 1
        else:  # d^s exp(-k d) peaks at d = s / k, or at 1
            spare = min(k, shape - math.sqrt(shape))
            proposed = (1 - rng.random(missing)) ** (1 / (shape - spare))
            peak = spare / k if k else 1
            chance = (proposed / peak) ** spare * np.exp(-k * (proposed - peak))
            accepted = rng.random(missing) < chance
        drawn = np.concatenate([drawn, proposed[accepted]])
    return drawn
