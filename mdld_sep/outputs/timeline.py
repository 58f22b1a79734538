"""Who spoke when, and who moved when, from the activity that pass 2 hands on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import Floats, runs_of
from mdld_sep.passes import Activity, Role

_SMOOTHING_SECONDS = 0.03
_RANGE_DB = 41  # speech reaches this far below a talker's own level,
_LEAK_DB = 12  # and this far below whoever else is talking
_FAINTEST_DB = 25  # a talker's level is at most this far below the loudest one's
_PEAK_DB = 12  # every turn comes at least this near to the talker's level
_PAUSE_SECONDS, _LEAST_SECONDS = 0.6, 0.1
_EARLIER_SECONDS = 0.025  # a sound is seen a little late, and rings on a little
_STAY_FRAMES = 2  # a shorter stay at a place is no move


class Turn(NamedTuple):
    """One stretch of speech, in seconds. `source` is an index into the result's sources."""

    start: float
    end: float
    source: int


def speech_power(activity: Sequence[Activity], roles: Sequence[Role]) -> tuple[Floats, float]:
    """(outputs, frames), and the seconds between frames."""
    parts = [each for each in activity if each.measure == "speech"]
    power = np.hstack([each.values for each in parts])
    return np.array([power[list(role.members)].sum(axis=0) for role in roles]), parts[0].step


def turns_of(activity: Sequence[Activity], roles: Sequence[Role], seconds: float) -> list[Turn]:
    """In the order of their starts. Turns may overlap, and a pause of under 0.6 s ends none."""
    power, step = speech_power(activity, roles)
    power = np.maximum(ndimage.uniform_filter1d(power, round(_SMOOTHING_SECONDS / step), axis=1), 0)
    total = power.sum(axis=0)
    # The mean power, weighted by amplitude: the level while talking, however seldom that is.
    levels = (power**1.5).sum(axis=1) / (np.sqrt(power).sum(axis=1) + 1e-30)
    levels = np.maximum(levels, levels.max() * _ratio(_FAINTEST_DB))
    turns = []
    for source, (own, level) in enumerate(zip(power, levels, strict=True)):
        speaks = (own > level * _ratio(_RANGE_DB)) & (own > (total - own) * _ratio(_LEAK_DB))
        spans: list[tuple[int, int]] = []
        for start, end in runs_of(speaks):
            if own[start:end].max() < level * _ratio(_RANGE_DB - 5):
                continue
            continues = spans and (start - spans[-1][1]) * step < _PAUSE_SECONDS
            spans.append((spans.pop()[0] if continues else start, end))
        for start, end in spans:
            if (end - start) * step >= _LEAST_SECONDS and own[start:end].max() > level * _ratio(
                _PEAK_DB
            ):
                first, last = start * step - _EARLIER_SECONDS, end * step - _EARLIER_SECONDS
                turns.append(Turn(round(max(0, first), 3), round(min(last, seconds), 3), source))
    return sorted(turns)


def _ratio(decibels_down: float) -> float:
    return float(10 ** (-decibels_down / 10))


def moves_of(activity: Sequence[Activity], role: Role) -> list[float]:
    """The times at which an output's talker is first heard at another place than before."""
    heard = sorted(
        (each.start + frame * each.step, (member, int(place)))
        for each in activity
        if each.measure == "place"
        for member in role.members
        for frame, place in enumerate(each.values[member])
        if place >= 0
    )
    moves, last = [], None
    for index in range(len(heard) - _STAY_FRAMES + 1):
        seconds, place = heard[index]
        if place != last and all(x == place for _, x in heard[index : index + _STAY_FRAMES]):
            moves += [round(seconds, 1)] * (last is not None)
            last = place
    return moves
