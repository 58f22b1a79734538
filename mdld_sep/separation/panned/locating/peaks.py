"""`peaks`, the default locator: count the peaks of single-source points, and fit DLDs to them."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import fit_from
from mdld_sep.directional.points import heaviest, join
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.counting import count_sources
from mdld_sep.separation.panned.locating.doubts import doubt
from mdld_sep.separation.panned.locating.evidence import Candidate, gather_evidence
from mdld_sep.separation.panned.locating.interface import Located
from mdld_sep.separation.panned.locating.second_look import reconsidered
from mdld_sep.separation.panned.locating.single_source import widened
from mdld_sep.separation.panned.locating.wide import with_wide_sources_joined

_POINTS_PER_SOURCE = 500
_FAINTEST_PEAK = 0.3  # of count.threshold: below it, a peak is no better a guess than empty space
_SPARE_TRIALS = 2000


def locate_peaks(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Located:
    settings = replace(settings, locate=widened(settings.locate, len(recording.channels)))
    evidence = gather_evidence(recording, settings, workers)
    joined = with_wide_sources_joined(evidence, settings)
    if not sources or sources <= count_sources(joined, settings.count)[0]:
        evidence = joined  # else the user knows of more sources, and a wide one may be two
    evidence = reconsidered(evidence, settings)
    counted, runner_up = count_sources(evidence, settings.count)
    floor = _FAINTEST_PEAK * settings.count.threshold
    chosen = [each for each in evidence.candidates[: sources or counted] if each.score > floor]
    means = _fit_means(chosen, settings) if chosen else np.empty((0, len(recording.channels)))
    means = with_spare_means(means, sources or counted, settings.seed)
    reason = doubt(evidence, recording, means, bool(sources), settings)
    return Located(means, runner_up=None if sources else runner_up, doubt=reason)


def _fit_means(candidates: list[Candidate], settings: Settings) -> Floats:
    """EM on the points around the peaks. Each peak weighs the same, so none is crowded out."""
    parts = [heaviest(each.points, _POINTS_PER_SOURCE) for each in candidates]
    points, weights = join([part.scaled(1 / part.weights.sum()) for part in parts]).for_fitting()
    start = np.array([each.direction for each in candidates], dtype=float)
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    em = replace(
        settings.em,
        initial_concentration=1 / np.radians(settings.locate.kernel_degrees),
        tolerance=settings.em.refit_tolerance,
    )
    is_wide = np.array([[each.span is not None] for each in candidates])
    return np.where(is_wide, start, fit_from(points, weights, [start], em).means)


def with_spare_means(means: Floats, count: int, seed: int) -> Floats:
    """Fill (found, channels) up to `count` with directions far from all, which take the least."""
    trials = np.random.default_rng(seed).standard_normal((_SPARE_TRIALS, means.shape[1]))
    trials /= np.linalg.norm(trials, axis=1, keepdims=True)
    while len(means) < count:
        nearness = np.abs(trials @ means.T).max(axis=1, initial=0)
        means = np.vstack([means, trials[np.argmin(nearness)]])
    return means
