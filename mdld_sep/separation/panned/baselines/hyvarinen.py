"""Hyvärinen's clustering along lines (1998): each point belongs to the line nearest to it."""

import numpy as np

from mdld_sep.core.arrays import Floats, winners
from mdld_sep.core.settings import Settings
from mdld_sep.directional.kmeans import kmeans_starts
from mdld_sep.directional.sphere import distance, principal_axis
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located
from mdld_sep.separation.panned.locating.mdct_points import count_if_needed, mdct_points


def locate_lines(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Located:
    count = count_if_needed(recording, sources, settings, workers)
    points, weights = mdct_points(recording, settings, workers).for_fitting()
    starts = kmeans_starts(points, weights, count, settings.em.restarts, settings.seed)
    fits = [fit_lines(points, weights, start, settings.em.max_iterations) for start in starts]
    return Located(min(fits, key=lambda lines: distance(lines @ points.T).min(axis=0) @ weights))


def fit_lines(points: Floats, weights: Floats, lines: Floats, iterations: int) -> Floats:
    """Turn each of the (lines, channels) to the principal axis of the points that it wins."""
    previous = None
    for _ in range(iterations):
        won = winners(np.abs(lines @ points.T))
        if previous is not None and np.array_equal(won, previous):
            break
        previous = won
        lines = np.array(
            [
                principal_axis(points[own], weights[own]) if own.any() else line
                for line, own in zip(lines, won, strict=True)
            ]
        )
    return lines
