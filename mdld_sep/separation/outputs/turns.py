"""The final turns: the one place that decides who spoke when, for every kind of recording.

Pass 1's timeline guides the separation. The separated sources then show the turns more exactly.
"""

from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import PAUSE_SECONDS, Timeline, timeline_from, timeline_of
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.source_vad import BANDS, speaking
from mdld_sep.separation.outputs.owners import owners_speaking
from mdld_sep.separation.passes import Activity, Found, Role, is_given

_OUTSIDE_ODDS, _FAR_ODDS, _NEAR_SECONDS = 1, 2, 0.5  # log odds, beside and far from a turn
_LEAST_BABBLE_POWER = 0.016  # of the mean power, in the quietest tenth of the time


def final_turns(
    found: Found,
    activity: Sequence[Activity],
    roles: Sequence[Role],
    seconds: float,
    settings: Settings,
) -> Timeline | None:
    """With a person for each of `roles`. None if nothing tells of turns.

    The user's turns stand. So do those of pass 1 if the sources were not measured, as in mono.
    """
    parts = [each for each in activity if each.measure != "place"]
    if is_given(found) or not parts:
        return found.timeline and _by_output(found.timeline, roles)
    values, step = np.concatenate([each.values for each in parts], axis=-1), parts[0].step
    if parts[0].measure == "owner":
        return _by_output(timeline_from(owners_speaking(values, step), step, seconds), roles)
    return _by_output(turns_of_sources(values, step, seconds, settings, found.timeline), roles)


def turns_of_sources(
    powers: Floats, step: float, seconds: float, settings: Settings, first: Timeline | None = None
) -> Timeline:
    """From their `speech_powers`. In a babble, the `first` turns, those of pass 1, weigh in."""
    odds = speaking(powers, networks_for(settings).small("turns"))
    if first and _is_babble(powers):
        odds -= _against(first, np.arange(odds.shape[1]) * step)
    return timeline_from(odds > 0, step, seconds)


def _is_babble(powers: Floats) -> bool:
    total = powers[:, BANDS:].sum(axis=(0, 1))
    return bool(np.quantile(total, 0.1) > _LEAST_BABBLE_POWER * total.mean())


def _against(first: Timeline, times: Floats) -> Floats:
    """(people, times) log odds. Pass 1 misses soft words, but knows a café from a faint talker."""
    is_far = ~first.speaking(times, _NEAR_SECONDS, _NEAR_SECONDS)
    return np.asarray(_OUTSIDE_ODDS * ~first.speaking(times) + _FAR_ODDS * is_far, np.float32)


def _by_output(timeline: Timeline, roles: Sequence[Role]) -> Timeline:
    grouped = timeline.grouped([role.people for role in roles])
    return grouped if timeline.names else timeline_of(len(roles), grouped.turns, PAUSE_SECONDS)
