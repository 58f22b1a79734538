"""Peaks in the density of directions, in any number of channels."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.settings.schema import LocateSettings
from mdld_sep.directional.points import Points, heaviest, merge_cells
from mdld_sep.directional.sphere import distance

MOST_PEAKS = 2 * MAX_SOURCES
_SUMMIT_CELLS = 1000  # the search for summits is quadratic in this
_HIGHER_NEIGHBOURS = 3
_MEAN_SHIFT_STEPS = 4


@dataclass(frozen=True, eq=False)
class Peak:
    direction: Floats  # (channels,)
    height: float
    base: float  # the lowest density on the way to a higher peak


def find_peaks(points: Points, settings: LocateSettings) -> list[Peak]:
    """The local maxima of the density of `points`, highest first."""
    resolution = np.radians(settings.resolution_degrees)
    peaks: list[Peak] = []
    for summit in _summits(points, settings):
        around = points.near(summit, 3 * resolution)
        close = around.near(summit, resolution)
        if len(close) == 0:
            continue
        direction = _climb(summit, close, settings)
        higher = np.array([peak.direction for peak in peaks]).reshape(-1, len(summit))
        if np.any(distance(higher @ direction) < resolution / 2):
            continue
        height, base = (_kernel(direction, around, settings) @ around.weights).item(), 0.0
        if peaks:
            along = _kernel(_paths(direction, higher, 2 * resolution), around, settings)
            base = min(height, (along @ around.weights).min(axis=1).max())
        peaks.append(Peak(direction, height, base))
    return peaks


def _kernel(sites: Floats, points: Points, settings: LocateSettings) -> Floats:
    """The (..., points) Laplacian kernel around (..., channels) sites."""
    distances = distance(sites.astype(np.float32) @ points.directions.T)
    return np.asarray(
        np.exp(np.maximum(distances * np.float32(-1 / np.radians(settings.kernel_degrees)), -30))
    )


def _summits(points: Points, settings: LocateSettings) -> Floats:
    """(summits, channels): the coarse cells that are denser than all within the resolution."""
    if len(points) == 0:
        return points.directions
    cells = heaviest(merge_cells(points, settings.resolution_degrees / 4), _SUMMIT_CELLS)
    heights = _kernel(cells.directions, cells, settings) @ cells.weights
    cosines = np.abs(cells.directions @ cells.directions.T)
    neighbours = cosines > np.cos(np.radians(settings.resolution_degrees))
    summits = np.flatnonzero(heights >= (neighbours * heights).max(axis=1))
    return cells.directions[summits[np.argsort(-heights[summits])[:MOST_PEAKS]]]


def _climb(direction: Floats, points: Points, settings: LocateSettings) -> Floats:
    """Mean shift."""
    for _ in range(_MEAN_SHIFT_STEPS):
        pulls = _kernel(direction, points, settings) * points.weights
        direction = (pulls * np.sign(points.directions @ direction)) @ points.directions
        direction = direction / np.linalg.norm(direction)
    return direction


def _paths(start: Floats, higher: Floats, reach: float) -> Floats:
    """(paths, steps, channels): the first `reach` radians of the way to the nearest higher peaks.

    Stopping early means that only a sharp peak stands out, and a broad hump does not.
    """
    cosines = higher @ start
    nearest = np.argsort(-np.abs(cosines))[:_HIGHER_NEIGHBOURS]
    cosines, sines = cosines[nearest, None], distance(cosines[nearest, None])
    tangents = (higher[nearest] - cosines * start) * np.copysign(1, cosines) / sines
    angles = (np.minimum(np.arcsin(sines), reach) * np.linspace(0.2, 1, 5))[..., None]
    paths: Floats = np.cos(angles) * start + np.sin(angles) * tangents[:, None]
    return paths
