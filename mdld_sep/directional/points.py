"""Weighted directions, and how any number of them is kept in bounded memory."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Points:
    directions: Floats  # (points, channels), of unit length
    weights: Floats  # (points,)

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, chosen: Integers) -> "Points":
        return Points(self.directions.take(chosen, axis=0), self.weights[chosen])

    def scaled(self, factor: float) -> "Points":
        return Points(self.directions, self.weights * factor)

    def near(self, direction: Floats, radians: float) -> "Points":
        cosines = self.directions @ direction.astype(self.directions.dtype)
        return self[np.flatnonzero(np.abs(cosines) > np.cos(radians))]

    def for_fitting(self) -> tuple[Floats, Floats]:
        """Directions in double precision, and weights that add up to 1."""
        directions, weights = self.directions.astype(float), self.weights.astype(float)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return directions, weights / weights.sum()


def join(parts: list[Points]) -> Points:
    if len(parts) == 1:
        return parts[0]
    directions, weights = zip(*((part.directions, part.weights) for part in parts), strict=True)
    return Points(np.concatenate(directions), np.concatenate(weights))


def priority_sample(
    weights: Floats, size: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    """At most `size` indices, and new weights with which any sum keeps its expected value.

    The method is that of Duffield, Lund and Thorup (2007).
    """
    priorities = weights / (1 - rng.random(len(weights), np.float32))
    threshold = np.partition(priorities, -size - 1)[-size - 1] if len(weights) > size else 0
    chosen = np.flatnonzero(priorities > threshold)
    return chosen, np.maximum(weights[chosen], threshold)


def thin(points: Points, size: int, rng: np.random.Generator) -> Points:
    chosen, weights = priority_sample(points.weights, size, rng)
    return Points(points.directions[chosen], weights)


def heaviest(points: Points, size: int) -> Points:
    if len(points) <= size:
        return points
    return points[np.argpartition(points.weights, -size)[-size:]]


def merge_cells(points: Points, degrees: float) -> Points:
    """Replace the points in each cell of a grid this fine with their weighted mean."""
    members = _cell_numbers(points.directions, np.radians(degrees))
    weights = np.bincount(members, points.weights)
    sums = np.stack([np.bincount(members, points.weights * x) for x in points.directions.T], 1)
    lengths = np.linalg.norm(sums, axis=1)
    filled = lengths > 0
    return Points((sums[filled] / lengths[filled, None]).astype(np.float32), weights[filled])


def _cell_numbers(directions: Floats, step: float) -> Integers:
    if directions.shape[1] == 2:  # cells along a diamond can be numbered without a sort
        x, y = directions.T
        along = np.copysign(1 - x / (np.abs(x) + np.abs(y)), y) + 2
        return np.asarray((along * float(1 / step)).astype(np.intp))
    # One number for each cell. It wraps round, which is harmless since the base is odd.
    places = np.int64(1_000_003) ** np.arange(directions.shape[1])
    return np.unique(np.rint(directions / step).astype(np.int64) @ places, return_inverse=True)[1]
