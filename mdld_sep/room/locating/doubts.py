"""When a room's result is not to be trusted."""

import numpy as np

from mdld_sep.arrays import TINY, Complexes, Floats
from mdld_sep.doubts import Cause, Doubt, Remedy
from mdld_sep.room.locating.paths import Paths, closeness
from mdld_sep.settings.schema import RoomSettings
from mdld_sep.transforms.onsets import Onsets
from mdld_sep.words import counted

_SOUNDING = 0.01  # of the mean power, in a tenth of a second


def direct_share(paths: Paths, strong: Onsets) -> float:
    """How far the onsets lie toward their nearest path: 0 as by chance, and 1 right on it.

    Chance is measured against the same paths with their phases scrambled.
    """

    def nearness(vectors: Complexes) -> float:
        best = closeness(vectors, strong.points).max(axis=1)
        return float(np.sum(best * strong.weights) / (strong.weights.sum() + TINY))

    bins, _, channels = paths.vectors.shape
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((bins, 1, channels)))
    chance = nearness(paths.vectors * turns.astype(np.complex64))
    return (nearness(paths.vectors) - chance) / (1 - chance + TINY)


def room_doubt(
    signal: Floats, rate: float, paths: Paths, strong: Onsets, odds: Floats, settings: RoomSettings
) -> Doubt | None:
    """The one main reason to expect a poor result. `odds` are of all candidates."""
    step, sources = round(rate / 10), len(paths.delays_ms)
    levels = np.add.reduceat(np.square(signal).sum(axis=0), np.arange(0, signal.shape[1], step))
    seconds = min(np.sum(levels > _SOUNDING * levels.mean()) / 10, signal.shape[1] / rate)
    if seconds < settings.least_seconds:
        return Doubt(Cause.TOO_SHORT, (Remedy.LONGER,), {"seconds": seconds})
    if direct_share(paths, strong) < settings.least_direct:
        return Doubt(Cause.NO_PLACES, (Remedy.NEARER,))
    places = max(1, int(np.sum(odds > -np.log(settings.close_call))))
    if sources > places:
        facts = {"asked": sources, "found": counted(places, "distinct place"), "count": places}
        return Doubt(Cause.TOO_MANY_ASKED, (Remedy.COUNT,), facts)
    if sources == 1 and np.sum(odds > 0) <= 1:
        return Doubt(Cause.ONE_PLACE, (Remedy.GIVE_COUNT,))
    return None
