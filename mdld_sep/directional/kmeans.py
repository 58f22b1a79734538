"""Directional k-means (the paper's Appendix C), which starts EM."""

import numpy as np

from mdld_sep.core.arrays import Floats, Vectors
from mdld_sep.directional.sphere import distance

_SEED_TRIALS = 8
_MAX_STEPS = 100


def kmeans_starts(
    points: Floats, weights: Floats, count: int, restarts: int, seed: int
) -> list[Floats]:
    """The (count, dimension) means of several runs on weighted (points, dimension)."""
    rng = np.random.default_rng(seed)
    seeds = [seed_means(points, weights, count, rng) for _ in range(restarts)]
    return [directional_kmeans(points, weights, means) for means in seeds]


def seed_means(points: Vectors, weights: Floats, count: int, rng: np.random.Generator) -> Vectors:
    """Pick `count` of the (points, dimension), each the best of a few far from those before."""
    nearest, means = np.ones(len(points)), []
    for _ in range(count):
        chances = weights * (nearest**2 + 1e-30)
        trials = points[rng.choice(len(points), _SEED_TRIALS, p=chances / chances.sum())]
        outcomes = np.minimum(distance(np.abs(trials.conj() @ points.T)), nearest)
        best = np.argmin(outcomes @ weights)
        nearest = outcomes[best]
        means.append(trials[best])
    return np.array(means)


def directional_kmeans(points: Floats, weights: Floats, means: Floats) -> Floats:
    """Move the (clusters, dimension) `means` to the centres of the points nearest to each."""
    labels = np.full(len(points), -1)
    for _ in range(_MAX_STEPS):
        cosines = means @ points.T
        previous, labels = labels, np.argmax(np.abs(cosines), axis=0)
        if weights @ (labels != previous) < 1e-3 * weights.sum():
            break
        # Each point is flipped to its centre's side, or a cluster on the boundary cancels.
        votes = (labels == np.arange(len(means))[:, None]) * np.sign(cosines) * weights
        means = renormalise(votes @ points, means)
    return means


def renormalise(sums: Floats, fallback: Floats) -> Floats:
    """Scale the rows of `sums` to unit length; an empty cluster keeps its row of `fallback`."""
    lengths = np.linalg.norm(sums, axis=1, keepdims=True)
    return np.where(lengths > 1e-150, sums / np.maximum(lengths, 1e-150), fallback)
