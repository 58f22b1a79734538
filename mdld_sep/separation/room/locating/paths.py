"""Direct paths: a delay and a gain for each microphone, found without knowing the array.

Each frame proposes the TDOAs of whatever begins in it, by GCC-PHAT weighted toward its onsets.
Paths are then taken one by one, each time the one that explains most of the onsets left. The
counter's weights depend on every number here.
"""

from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.dsp.gcc import gcc_tdoa
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.separation.room.model import steering

_PROPOSING_FRAMES = 320
_PROPOSALS = 40
_PROPOSE_AGAIN_AFTER = (3, 8)  # paths
_SAME_PATH_DISTANCE = 0.025  # mean squared sine between two proposals
_STRONG_SHARE, _MOST_STRONG = 1 / 6, 96  # of each bin's points, by weight
_BACKGROUND_FIT = 0.3  # a point that no path fits this well belongs mostly to none
_SMOOTHING_HZ = 400  # a head or a case bends a path's delay over about this width
_REFINEMENTS = 2
_VERY_NEAR_CLOSENESS = 0.92


@dataclass(frozen=True, eq=False)
class Paths:
    delays_ms: Floats  # (paths, channels), after the first microphone
    vectors: Complexes  # (bins, paths, channels), of unit length

    def __getitem__(self, chosen: list[int]) -> "Paths":
        return Paths(self.delays_ms[chosen], self.vectors[:, chosen])


def strongest(onsets: Onsets) -> Onsets:
    """The best points of each bin, no longer in the order of time."""
    count = int(np.clip(onsets.weights.shape[1] * _STRONG_SHARE, 1, _MOST_STRONG))
    best = np.argpartition(onsets.weights, -count, axis=1)[:, -count:]
    points = np.take_along_axis(onsets.points, best[:, None], axis=2)
    return Onsets(points, np.take_along_axis(onsets.weights, best, axis=1), onsets.hertz)


def closeness(vectors: Complexes, points: Complexes) -> Floats:
    """|aᴴx|² as (bins, paths, points)."""
    return np.asarray(np.square(np.abs(vectors.conj() @ points)))


def fit_of(closenesses: Floats, channels: int) -> Floats:
    """From 0 to 1. With more microphones even a direct sound lies further from its path."""
    return np.asarray(np.exp((closenesses - 1) * np.float32(4 * channels / (channels - 1))))


def claims(fits: Floats, weights: Floats) -> Floats:
    """How much of each point's weight goes to each path."""
    return np.asarray(
        fits * fits / (fits.sum(axis=1, keepdims=True) + _BACKGROUND_FIT) * weights[:, None]
    )


def find_paths(onsets: Onsets, strong: Onsets, count: int) -> Paths:
    """`count` paths, the most telling first. The later ones may be reflections, or nothing."""
    channels, frames = onsets.points.shape[1], np.argsort(-onsets.weights.sum(axis=0))
    frames = frames[:_PROPOSING_FRAMES]
    left = Onsets(onsets.points[..., frames], onsets.weights[:, frames], onsets.hertz)

    def fits_of(paths: Paths) -> Floats:
        fits = fit_of(closeness(paths.vectors, strong.points), channels) * strong.weights[:, None]
        return np.asarray(fits.swapaxes(0, 1).reshape(fits.shape[1], -1))

    proposed = _proposals(left, _PROPOSALS)
    fits, chosen = fits_of(proposed), list[int]()
    explained = fits.mean(axis=0)
    while len(chosen) < count:
        if (
            len(chosen) in _PROPOSE_AGAIN_AFTER
        ):  # a faint source leads no frame until the others are out
            taken = proposed[chosen].vectors
            unexplained = (
                1 - fit_of(closeness(taken, left.points).max(axis=1), channels) ** 0.5
            ) ** 2
            fresh = _proposals(replace(left, weights=left.weights * unexplained), _PROPOSALS // 2)
            proposed, fits = joined_paths(proposed, fresh), np.concatenate([fits, fits_of(fresh)])
        totals = np.maximum(fits, explained).sum(axis=1)
        totals[chosen] = -1  # unless there are no others: then one is taken again
        chosen.append(int(totals.argmax()))
        explained = np.maximum(explained, fits[chosen[-1]])
    return refined(proposed[chosen], strong)


def joined_paths(first: Paths, second: Paths) -> Paths:
    delays = np.concatenate([first.delays_ms, second.delays_ms])
    return Paths(delays, np.concatenate([first.vectors, second.vectors], axis=1))


def _proposals(onsets: Onsets, count: int) -> Paths:
    points, weights = onsets.points.swapaxes(1, 2), onsets.weights[..., None]
    gains = np.sqrt((np.square(np.abs(points)) * weights).sum(axis=0) + TINY)
    gains /= np.linalg.norm(gains, axis=1, keepdims=True)
    # A source near one end of an array may be drowned at the other.
    loudest = np.arange(len(gains)), gains.argmax(axis=1)
    cross = points * (points[:, *loudest, None].conj() * weights)
    delays, heights = gcc_tdoa(cross, onsets.hertz[1])
    heights[loudest] = 0
    clarity = heights.sum(axis=1) / gains[loudest] / np.sqrt((weights**2).sum(axis=(0, 2)) + TINY)
    coarse = steering(onsets.hertz[::7], delays, gains)
    free, kept = np.ones(len(delays), bool), list[int]()
    for index in np.argsort(-clarity):
        if free[index] and len(kept) < count:
            kept.append(index)
            free &= (
                1 - closeness(coarse, coarse[:, index, :, None]).mean((0, 2)) > _SAME_PATH_DISTANCE
            )
    return Paths(delays[kept], steering(onsets.hertz, delays[kept], gains[kept]))


def refined(paths: Paths, strong: Onsets) -> Paths:
    """Move each path to the points that it claims."""
    channels, hertz = strong.points.shape[1], strong.hertz
    smoothing = np.exp(-0.5 * np.minimum(((hertz[:, None] - hertz) / _SMOOTHING_HZ) ** 2, 60))
    for _ in range(_REFINEMENTS):
        along = paths.vectors.conj() @ strong.points
        claimed = claims(fit_of(np.square(np.abs(along)), channels), strong.weights)
        means = (claimed * along.conj()) @ strong.points.swapaxes(1, 2)
        # These are timed against the path's own beam: a source may be faint at any one microphone.
        delays = gcc_tdoa(means, hertz[1])[0]
        plain = steering(hertz, delays, np.ones(delays.shape))
        bends = smoothing.astype(np.complex64) @ (means * plain.conj()).reshape(len(hertz), -1)
        vectors = bends.reshape(plain.shape) * plain
        paths = Paths(delays, vectors / (np.linalg.norm(vectors, axis=2, keepdims=True) + TINY))
    return Paths(delays - delays[:, :1], paths.vectors)


def direct_share(paths: Paths, strong: Onsets) -> float:
    """How far the onsets lie toward their nearest path: 0 as by chance, and 1 right on it.

    Chance is measured against the same paths with their phases scrambled. That says nothing of
    close microphones, whose paths differ mainly in level, so a very near fit counts in full.
    """

    def nearness(vectors: Complexes) -> float:
        best = closeness(vectors, strong.points).max(axis=1)
        return float(np.sum(best * strong.weights) / (strong.weights.sum() + TINY))

    bins, _, channels = paths.vectors.shape
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((bins, 1, channels)))
    own, chance = nearness(paths.vectors), nearness(paths.vectors * turns.astype(np.complex64))
    return 1.0 if own > _VERY_NEAR_CLOSENESS else (own - chance) / (1 - chance + TINY)
