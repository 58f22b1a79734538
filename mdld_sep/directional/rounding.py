"""Directions that were rounded when they were measured, as a compass's are."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.directional.sphere import upper_half

COARSEST_STEP = 0.18  # radians, just over 10°; a wider gap is one between clusters


def distinct(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Equal axes as one point of their joint weight, from (points, dimension) and (points,)."""
    keys = upper_half(points.round(9)) + 0.0
    _, firsts, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(firsts) == len(points):
        return points, masses
    return points[firsts], np.asarray(np.bincount(places.ravel(), masses), float)


def dithered(points: Floats, seed: int) -> Floats:
    """Unit vectors moved at random within a step of their grid, if most of them repeat a value.

    The density's cusp would else gain from sitting on a grid point, which passes for a cluster.
    """
    values, counts = distinct(points, np.ones(len(points)))
    if not 1 < len(values) <= len(points) / 2:
        return points
    from scipy.spatial import KDTree  # noqa: PLC0415 - slow to import

    gaps = np.asarray(KDTree(np.vstack([values, -values])).query(values, 2)[0])[:, 1]
    step = float(np.median(np.repeat(gaps, counts.astype(int))))
    if step > COARSEST_STEP:
        return points
    moved = points + np.random.default_rng(seed).uniform(-step / 2, step / 2, points.shape)
    return np.asarray(moved / np.linalg.norm(moved, axis=1, keepdims=True))
