"""Maximum likelihood for a mixture of Directional Laplacians, by expectation-maximisation."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import warn
from mdld_sep.core.settings import EMSettings, Settings
from mdld_sep.directional.kmeans import kmeans_starts, renormalise
from mdld_sep.directional.normaliser import log_normaliser, solve_concentration
from mdld_sep.directional.rounding import COARSEST_STEP
from mdld_sep.directional.sphere import distance

_DISTANCE_FLOOR = 1e-7  # the mean's gradient is infinite on a point
EXACT_TOLERANCE = 1e-10  # one component is cheap, so its fit can run to the exact maximum
_EMPTY_MASS = 1e-300


@dataclass(frozen=True, eq=False)
class Parameters:
    means: Floats  # (components, dimension): the paper's m_i
    concentrations: Floats  # (components,): k_i
    weights: Floats  # (components,): a_i


def log_joint(parameters: Parameters, distances: Floats) -> Floats:
    """log(a_i c_p(k_i)) - k_i d for (components, points) distances d."""
    dimension, concentrations = parameters.means.shape[1], parameters.concentrations
    offsets = np.log(parameters.weights + _EMPTY_MASS) + log_normaliser(dimension, concentrations)
    dtype = distances.dtype
    return np.asarray(
        offsets.astype(dtype)[:, None] - concentrations.astype(dtype)[:, None] * distances
    )


def posterior(joint: Floats) -> tuple[Floats, Floats]:
    """From (components, points) log joints, the responsibilities p(i|x) and log p(x)."""
    peak = joint.max(axis=0)
    scaled = np.exp(np.maximum(joint - peak, -500))  # underflow is slow, and changes nothing
    total = scaled.sum(axis=0)
    return scaled / total, peak + np.log(total)


def run_em(
    points: Floats, weights: Floats, start: Parameters, settings: EMSettings, guarded: bool = False
) -> tuple[Parameters, list[float]]:
    """Iterate from `start`; also gives the mean log-likelihood before each step and at the end.

    `points` is (points, dimension) and `weights` adds up to 1. If `guarded`, the points must be
    distinct, and no component gets narrower than the gaps between them.
    """
    parameters, history = start, []
    cosines: Floats = start.means @ points.T
    distances = distance(cosines)
    while True:
        responsibilities, log_density = posterior(log_joint(parameters, distances))
        history.append(float(weights @ log_density))
        if converged(history, settings) or len(history) > settings.max_iterations:
            return parameters, history
        masses = responsibilities * weights
        pulls = (masses * cosines / np.maximum(distances, _DISTANCE_FLOOR)) @ points
        if settings.step_size is not None:  # as printed, where the sum is over N points
            rates = settings.step_size * len(points) * parameters.concentrations
            pulls = np.asarray(parameters.means + rates[:, None] * pulls)
        means = renormalise(pulls, parameters.means)
        cosines = means @ points.T
        distances = distance(cosines)
        least = _least_spreads(distances, points.shape[1]) if guarded else 0.0
        parameters = with_widths(means, masses, distances, parameters.concentrations, least)


def _least_spreads(distances: Floats, dimension: int) -> Floats:
    """The likelihood is unbounded on a single value, and rounding puts many points on each.

    So a component must reach as many distinct points as it has parameters.
    """
    rank = min(dimension, distances.shape[1] - 1)
    return np.minimum(np.partition(distances, rank, axis=1)[:, rank], COARSEST_STEP)


def with_widths(
    means: Floats,
    masses: Floats,
    distances: Floats,
    start: Floats | None = None,
    least_spreads: Floats | float = 0,
) -> Parameters:
    """The M step for k and a, from (components, points) masses and distances to the means."""
    totals = masses.sum(axis=1)
    spreads = np.maximum((masses * distances).sum(axis=1) / (totals + _EMPTY_MASS), least_spreads)
    return Parameters(means, solve_concentration(means.shape[1], spreads, start), totals)


def converged(history: list[float], settings: EMSettings) -> bool:
    if len(history) < 2:
        return False
    gain = history[-1] - history[-2]
    # A gradient step can overshoot. Without one, a fall is only rounding error at the maximum.
    return (gain if settings.step_size is None else abs(gain)) <= settings.tolerance


def fit_from(
    points: Floats,
    weights: Floats,
    starts: list[Floats],
    settings: EMSettings,
    guarded: bool = False,
) -> Parameters:
    """The likeliest outcome of EM from each of these (components, dimension) starting means."""
    runs = []
    for means in starts:
        equal = np.ones(len(means))
        start = Parameters(means, equal * settings.initial_concentration, equal / len(means))
        runs.append(run_em(points, weights, start, settings, guarded))
    parameters, history = max(runs, key=lambda run: run[1][-1])
    warn_if_unconverged(history, settings)
    return parameters


def warn_if_unconverged(history: list[float], settings: EMSettings) -> None:
    if not converged(history, settings):
        warn(
            f"the fit did not converge in {settings.max_iterations} iterations; "
            "raise em.max_iterations or em.tolerance"
        )


def fit_with_restarts(
    points: Floats, weights: Floats, components: int, settings: Settings, guarded: bool = False
) -> Parameters:
    """Run EM from several directional k-means starts and keep the likeliest."""
    starts = kmeans_starts(points, weights, components, settings.em.restarts, settings.seed)
    return fit_from(points, weights, starts, settings.em, guarded)
