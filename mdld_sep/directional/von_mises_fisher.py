"""Mixtures of von Mises–Fisher distributions on axes, which the paper compares the DLD with.

That distribution knows nothing of axes, so each component is folded: its density on the half
sphere is f(x) + f(−x). EM then takes each point's sign as one more hidden variable.
"""

import numpy as np
from scipy import special

from mdld_sep.core.arrays import Floats
from mdld_sep.core.limits import MAX_CONCENTRATION
from mdld_sep.core.settings import EMSettings
from mdld_sep.directional.em import Parameters, converged, posterior
from mdld_sep.directional.kmeans import renormalise

_LEAST_KAPPA = 1e-2
_NEWTON_STEPS = 3


def log_joint(mixture: Parameters, points: Floats) -> Floats:
    """(components, points). The mixture's concentrations are its κ."""
    dimension, kappa = points.shape[1], mixture.concentrations[:, None]
    order, cosines = dimension / 2 - 1, np.abs(mixture.means @ points.T)
    log_peak = (
        order * np.log(kappa)
        - dimension / 2 * np.log(2 * np.pi)
        - np.log(special.ive(order, kappa))
    )
    folded = kappa * (cosines - 1) + np.log1p(np.exp(-2 * kappa * cosines))
    return np.asarray(np.log(mixture.weights + 1e-300)[:, None] + log_peak + folded)


def fit_like(points: Floats, start: Parameters, settings: EMSettings) -> tuple[Parameters, float]:
    """From a fit of DLDs, and no sharper than those. Also gives the log-likelihood."""
    dimension, history = points.shape[1], list[float]()
    sharpest = np.clip(start.concentrations**2, 1, MAX_CONCENTRATION * 100)
    mixture = Parameters(start.means, (sharpest / dimension).clip(_LEAST_KAPPA), start.weights)
    while True:
        responsibilities, log_density = posterior(log_joint(mixture, points))
        history.append(float(log_density.mean()))
        if converged(history, settings) or len(history) > settings.max_iterations:
            return mixture, float(log_density.sum())
        signs = np.tanh(mixture.concentrations[:, None] * (mixture.means @ points.T))
        resultants, totals = (responsibilities * signs) @ points, responsibilities.sum(axis=1)
        lengths = np.linalg.norm(resultants, axis=1) / (totals + 1e-300)
        kappa = np.minimum(_solve_kappa(dimension, lengths), sharpest)
        mixture = Parameters(renormalise(resultants, mixture.means), kappa, totals / len(points))


def _solve_kappa(dimension: int, lengths: Floats) -> Floats:
    """From mean resultant lengths: Banerjee and others' estimate (2005), then Newton's method."""
    lengths = lengths.clip(1e-6, 1 - 1e-8)
    kappa = lengths * (dimension - lengths**2) / (1 - lengths**2)
    for _ in range(_NEWTON_STEPS):
        kappa = kappa.clip(_LEAST_KAPPA, MAX_CONCENTRATION * 100)
        ratio = special.ive(dimension / 2, kappa) / special.ive(dimension / 2 - 1, kappa)
        slope = 1 - ratio**2 - (dimension - 1) * ratio / kappa
        kappa = kappa - np.where(slope > 1e-10, (ratio - lengths) / np.maximum(slope, 1e-10), 0)
    return np.asarray(kappa.clip(_LEAST_KAPPA))
