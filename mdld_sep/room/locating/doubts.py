"""When a room's result is not to be trusted."""

import itertools

import numpy as np

from mdld_sep.arrays import TINY, Complexes
from mdld_sep.doubts import Cause, Doubt, Remedy
from mdld_sep.room.locating.excerpt import Excerpt
from mdld_sep.room.locating.joining import Grouping
from mdld_sep.room.locating.paths import Paths, closeness
from mdld_sep.room.locating.proposing import Candidates
from mdld_sep.settings.schema import RoomSettings
from mdld_sep.transforms.onsets import Onsets
from mdld_sep.words import counted

_VERY_NEAR = 0.92
_SOUNDING = 0.01  # of the mean power, in a tenth of a second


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
    return 1.0 if own > _VERY_NEAR else (own - chance) / (1 - chance + TINY)


def room_doubt(
    excerpt: Excerpt,
    places: Candidates,
    grouping: Grouping,
    unasked: Grouping | None,
    settings: RoomSettings,
) -> Doubt | None:
    """The one main reason to expect a poor result.

    `unasked` is what it finds without the count, if one was given.
    """
    signal, step = excerpt.signal, round(excerpt.rate / 10)
    levels = np.add.reduceat(np.square(signal).sum(axis=0), np.arange(0, signal.shape[1], step))
    seconds = min(np.sum(levels > _SOUNDING * levels.mean()) / 10, signal.shape[1] / excerpt.rate)
    if seconds < settings.least_seconds:
        return Doubt(Cause.TOO_SHORT, (Remedy.LONGER,), {"seconds": seconds})
    if (
        direct_share(places.paths[list(itertools.chain(*grouping.sources))], places.strong)
        < settings.least_direct
    ):
        return Doubt(Cause.NO_PLACES, (Remedy.NEARER, *([] if unasked else [Remedy.COUNT_WALKERS])))
    unasked = unasked or grouping
    sources, found = len(grouping.sources), len(unasked.sources)
    if sources > max(found, unasked.runner_up or 0):
        facts = {"asked": sources, "found": counted(found, "distinct place"), "count": found}
        return Doubt(Cause.TOO_MANY_ASKED, (Remedy.COUNT,), facts)
    if sources == found == 1 and len(unasked.sources[0]) == 1:
        return Doubt(Cause.ONE_PLACE, (Remedy.GIVE_COUNT,))
    return None
