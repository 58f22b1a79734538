"""When a room's result is not to be trusted."""

import numpy as np

from mdld_sep.arrays import TINY, Complexes, Floats
from mdld_sep.locating.room.onsets import Onsets
from mdld_sep.locating.room.paths import Paths, closeness
from mdld_sep.settings.schema import RoomSettings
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
) -> str:
    """The one main reason to expect a poor result, or nothing. `odds` are of all candidates."""
    step, sources = round(rate / 10), len(paths.delays_ms)
    levels = np.add.reduceat(np.square(signal).sum(axis=0), np.arange(0, signal.shape[1], step))
    seconds = min(np.sum(levels > _SOUNDING * levels.mean()) / 10, signal.shape[1] / rate)
    if seconds < settings.least_seconds:
        return (
            f"it is too short: {seconds:.1f} s of sound is too little to learn a room from, so "
            "expect a poor result. Give a longer take, or a --model fitted on one"
        )
    if direct_share(paths, strong) < settings.least_direct:
        return (
            "no distinct places stand out: it is too reverberant or noisy, or its sources move. "
            "Expect a poor result; microphones nearer to the sources would help"
        )
    places = max(1, int(np.sum(odds > -np.log(settings.close_call))))
    if sources > places:
        return (
            f"{sources} sources were asked for, but the audio shows only "
            f"{counted(places, 'distinct place')}. The extra files may hold part of another "
            f"source; try -n {places}"
        )
    if sources == 1 and np.sum(odds > 0) <= 1:
        return (
            "everything seems to come from one place, so there is nothing to tell apart; "
            "if it does not, give the count with -n"
        )
    return ""
