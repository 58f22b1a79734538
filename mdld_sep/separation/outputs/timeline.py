"""Who spoke when, and who moved when, from the activity that pass 2 hands on."""

import itertools
from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.reading import label_key, rttm_word
from mdld_sep.core.timeline.turns import PAUSE_SECONDS, Timeline, timeline_from, timeline_of
from mdld_sep.core.wording import counted
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.source_vad import BANDS, speaking
from mdld_sep.separation.outputs.owners import owners_speaking
from mdld_sep.separation.passes import Activity, Found, Role, is_given

_STAY_FRAMES = 2  # a shorter stay at a place is no move
_OUTSIDE_ODDS, _FAR_ODDS, _NEAR_SECONDS = 1, 2, 0.5  # log odds, beside and far from a turn
_LEAST_BABBLE_POWER = 0.016  # of the mean power, in the quietest tenth of the time


def best_timeline(
    found: Found, activity: Sequence[Activity], seconds: float, settings: Settings
) -> Timeline | None:
    """The user's; or that of the separated sources, if they were measured; or that of pass 1."""
    parts = [each for each in activity if each.measure != "place"]
    if is_given(found) or not parts:
        return found.timeline
    values, step = np.concatenate([each.values for each in parts], axis=-1), parts[0].step
    if parts[0].measure == "owner":
        return timeline_from(owners_speaking(values, step), step, seconds)
    odds = speaking(values, networks_for(settings).small("turns"))
    if found.timeline and _is_babble(values):
        odds -= _against(found.timeline, np.arange(odds.shape[1]) * step)
    return timeline_from(odds > 0, step, seconds)


def _is_babble(powers: Floats) -> bool:
    total = powers[:, BANDS:].sum(axis=(0, 1))
    return bool(np.quantile(total, 0.1) > _LEAST_BABBLE_POWER * total.mean())


def _against(first: Timeline, times: Floats) -> Floats:
    """(people, times) log odds. Pass 1 misses soft words, but knows a café from a faint talker."""
    is_far = ~first.speaking(times, _NEAR_SECONDS, _NEAR_SECONDS)
    return np.asarray(_OUTSIDE_ODDS * ~first.speaking(times) + _FAR_ODDS * is_far, np.float32)


def by_output(timeline: Timeline, roles: Sequence[Role]) -> Timeline:
    """With a person for each output."""
    grouped = timeline.grouped([role.people for role in roles])
    return grouped if timeline.names else timeline_of(len(roles), grouped.turns, PAUSE_SECONDS)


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
            if last is not None:
                moves.append(round(seconds, 1))
            last = place
    return moves


def labels_of(found: Found, roles: Sequence[Role]) -> list[str]:
    """For each person's output, the name that the user's turns give it, or else ""."""
    labels = found.timeline.names if found.timeline else ()
    people = (role for role in roles if role.of in ("source", "track"))
    return [labels[role.people[0]] if labels else "" for role in people]


def names_in_order(asked: Sequence[str], labels: Sequence[str]) -> list[str]:
    """--names for outputs with these `labels`. A name that is a label stays with that person."""
    if len(asked) > len(labels):
        raise InputError(
            f"--names has {len(asked)} names, but it has {counted(len(labels), 'file')}"
        )
    by_key = {label_key(rttm_word(name)): name for name in asked if name}
    own = [by_key.get(label_key(rttm_word(label)), "") if label else "" for label in labels]
    others = (name for name in asked if not name or name not in own)
    return [name or next(others, "") for name in own]


def given_names(
    found: Found, roles: Sequence[Role], settings: Settings, by_voice: Sequence[str] = ()
) -> list[str]:
    """For each output: its name by --names, or `by_voice`, or by the user's turns, or else ""."""
    labels = labels_of(found, roles)
    typed = names_in_order(settings.output.names or (), labels)
    known = ["" if name in typed else name for name in by_voice]
    choices = itertools.zip_longest(typed, known, labels, [""] * len(roles), fillvalue="")
    return [next(filter(None, each), "") for each in choices]
