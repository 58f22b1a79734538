"""Who spoke when, and who moved when, from the activity that pass 2 hands on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdld_sep.arrays import runs_of
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.turns import speaking
from mdld_sep.outputs.owners import owners_speaking
from mdld_sep.passes import Activity, Role
from mdld_sep.settings import Settings

_PAUSE_SECONDS, _LEAST_SECONDS = 0.5, 0.1
_STAY_FRAMES = 2  # a shorter stay at a place is no move


class Turn(NamedTuple):
    """One stretch of speech, in seconds. `source` is an index into the result's sources."""

    start: float
    end: float
    source: int


def turns_of(
    activity: Sequence[Activity], roles: Sequence[Role], seconds: float, settings: Settings
) -> list[Turn]:
    """In the order of their starts. Turns may overlap, and a pause of under 0.5 s ends none."""
    voiced = [index for index, role in enumerate(roles) if role.members]
    parts = [each for each in activity if each.measure != "place"]
    values, step = np.concatenate([each.values for each in parts], axis=-1), parts[0].step
    groups = [list(roles[index].members) for index in voiced]
    if parts[0].measure == "owner":
        owners = owners_speaking(values, step)
        marks = np.array([owners[group].any(axis=0) for group in groups])
    else:
        powers = np.array([values[group].sum(axis=0) for group in groups])
        marks = speaking(powers, networks_for(settings).small("turns")) > 0
    turns = []
    for source, speaks in zip(voiced, marks, strict=True):
        spans: list[tuple[int, int]] = []
        for start, end in runs_of(speaks):
            continues = spans and (start - spans[-1][1]) * step < _PAUSE_SECONDS
            spans.append((spans.pop()[0] if continues else start, end))
        for start, end in spans:
            first, last = max(0, (start - 0.5) * step), min((end - 0.5) * step, seconds)
            if last - first >= _LEAST_SECONDS:
                turns.append(Turn(round(first, 3), round(last, 3), source))
    return sorted(turns)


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
