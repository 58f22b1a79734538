"""Mixtures of Laplacians on the stereo angle, plain and wrapped (Mitianoudis and Stathaki, 2007).

A component is c exp(-2c |θ - m|). Its 2c is stored as the model's concentration, which is what a
DLD's k comes to at small angles. The wrapped form repeats each component every π.
"""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_CONCENTRATION
from mdld_sep.core.settings import EMSettings, Settings
from mdld_sep.directional.em import Parameters, posterior
from mdld_sep.directional.kmeans import kmeans_starts
from mdld_sep.directional.sphere import from_angles, to_angles
from mdld_sep.dsp.streaming import Step
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located
from mdld_sep.separation.panned.locating.mdct_points import count_if_needed, mdct_points
from mdld_sep.separation.panned.masks import mask_steps, sectors

PLAIN, WRAPPED = (0,), (-1, 0, 1)  # the periods at which a component stands: the paper's T
_DISTANCE_FLOOR = 1e-7


def locate_laplacians(
    periods: tuple[int, ...],
    recording: Recording,
    sources: int | None,
    settings: Settings,
    workers: Workers,
) -> Located:
    _require_stereo(len(recording.channels))
    count = count_if_needed(recording, sources, settings, workers)
    points, weights = mdct_points(recording, settings, workers).for_fitting()
    starts = kmeans_starts(points, weights, count, settings.em.restarts, settings.seed)
    runs = [fit_laplacians(points, weights, start, periods, settings.em) for start in starts]
    fitted = max(runs, key=lambda run: run[1])[0]
    return Located(fitted.means, fitted)


def fit_laplacians(
    points: Floats, weights: Floats, start: Floats, periods: tuple[int, ...], settings: EMSettings
) -> tuple[Parameters, float]:
    """EM from (components, 2) means: the fit and its mean log-likelihood."""
    cut = _widest_gap(start)
    angles, centres = _angles_from(cut, points), _angles_from(cut, start)
    rates = np.full(len(start), max(settings.initial_concentration, _DISTANCE_FLOOR))
    totals, likelihood = np.full(len(start), 1 / len(start)), -np.inf
    for _ in range(settings.max_iterations):
        offsets = _offsets(angles, centres, periods)
        shares, log_density = posterior(_log_joint(offsets, rates, totals).reshape(-1, len(angles)))
        previous, likelihood = likelihood, float(weights @ log_density)
        if abs(likelihood - previous) <= settings.tolerance:
            break
        masses = shares.reshape(offsets.shape) * weights
        pulls = masses / np.maximum(np.abs(offsets), _DISTANCE_FLOOR)
        shifts = (pulls * offsets).sum(axis=(0, 2)) / pulls.sum(axis=(0, 2))
        centres, totals = centres + shifts, masses.sum(axis=(0, 2))
        spreads = (masses * np.abs(offsets - shifts[:, None])).sum(axis=(0, 2)) / totals
        rates = 1 / np.maximum(spreads, 1 / MAX_CONCENTRATION)
    return Parameters(from_angles(centres + cut), rates, totals), likelihood


def laplacian_masks(
    periods: tuple[int, ...], model: Parameters, rate: int, settings: Settings
) -> list[Step]:
    """Hard thresholds where neighbouring Laplacians cross."""
    _require_stereo(model.means.shape[1])
    cut = _widest_gap(model.means)
    centres = _angles_from(cut, model.means)

    def scores(directions: Floats) -> Floats:
        offsets = _offsets(_angles_from(cut, directions.T), centres, periods)
        joint: Floats = np.logaddexp.reduce(
            _log_joint(offsets, model.concentrations, model.weights)
        )
        return joint

    return mask_steps(sectors(model, scores), model, rate, settings)


def _offsets(angles: Floats, centres: Floats, periods: tuple[int, ...]) -> Floats:
    """θ - m - πt, as (periods, components, points)."""
    return np.asarray(angles - centres[:, None] - np.pi * np.array(periods)[:, None, None])


def _log_joint(offsets: Floats, rates: Floats, weights: Floats) -> Floats:
    return np.log(weights * rates / 2 + 1e-300)[:, None] - rates[:, None] * np.abs(offsets)


def _widest_gap(means: Floats) -> float:
    """The angle farthest from the sources: cutting the circle there hurts a plain fit least."""
    angles = np.sort(to_angles(means))
    gaps = np.diff(angles, append=angles[0] + np.pi)
    return float(angles[np.argmax(gaps)] + gaps.max() / 2)


def _angles_from(cut: float, vectors: Floats) -> Floats:
    return (to_angles(vectors) - cut) % np.pi


def _require_stereo(channels: int) -> None:
    if channels != 2:
        raise InputError(
            f"has {channels} channels, but mol and mowl work on stereo only; choose another config"
        )
