"""Counting a room's speakers, and grouping the cACGMM's components by speaker."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.separation.room.locating.fitting import Fit, first_fit
from mdld_sep.separation.room.locating.paths import direct_share
from mdld_sep.separation.room.locating.proposing import (
    Candidates,
    Scene,
    joiner_inputs,
    listen,
    shortlist,
)
from mdld_sep.separation.room.tracking.cues import seconds_led_clearly
from mdld_sep.separation.room.tracking.joining import (
    Grouping,
    Odds,
    group_places,
    judge_places,
    with_seats_kept,
)
from mdld_sep.separation.room.tracking.walkers import two_at_once

_COUNTER_WEIGHT = 0.4  # of its log odds


@dataclass(frozen=True, eq=False)
class People:
    fits: list[Fit]  # the one first fit, in a list so that whoever goes on from it can free it
    grouping: Grouping
    unasked: Grouping  # what the places give by themselves
    places_stand_out: bool
    are_walking: bool = False  # two, who are told apart by who leads when, and not by their places

    @property
    def places_are_doubtful(self) -> bool:
        return not self.places_stand_out or self.are_too_many or bool(self.grouping.alike)

    @property
    def are_too_many(self) -> bool:
        """For their places."""
        return len(self.grouping.sources) > max(
            len(self.unasked.sources), self.unasked.runner_up or 0
        )


@dataclass(frozen=True, eq=False)
class _Judged:
    places: Candidates
    fit: Fit
    odds: Odds
    sizes: Floats  # (places,) weights


def find_people(scene: Scene, sources: int | None, settings: Settings, workers: Workers) -> People:
    leads, close_call = networks_for(settings).small("leads"), settings.room.close_call
    are_two = functools.cache(lambda: two_at_once(scene.stretches(), scene.excerpt.rate, leads))
    judged = _judge(scene, sources or 1, settings, workers)
    unasked = group_places(judged.odds, judged.sizes, None, close_call)
    wanted = sources or (2 if len(unasked.sources) == 1 and are_two() else None)
    if wanted and len(judged.sizes) < wanted:
        judged = _judge(scene, wanted, settings, workers)
    scene.onsets.clear()
    grouping = group_places(judged.odds, judged.sizes, wanted, close_call)
    paths = judged.places.paths[list(itertools.chain(*grouping.sources))]
    stand_out = direct_share(paths, judged.places.strong) >= settings.room.least_direct
    people = People([judged.fit], grouping, unasked, stand_out)
    may_walk = len(grouping.sources) == 2 and (wanted != sources or people.places_are_doubtful)
    return replace(people, are_walking=may_walk and are_two())


def _judge(scene: Scene, at_least: int, settings: Settings, workers: Workers) -> _Judged:
    networks, own, rate = networks_for(settings), settings.room, scene.excerpt.rate
    places = shortlist(scene.candidates, at_least, networks.small("counter"))
    fit = first_fit(scene.fitted_signal, rate, (places.paths, scene.onsets[0]), own, workers)
    heard = listen(scene.stretches(), rate, fit, own, networks.small("speakers"), workers)
    odds = judge_places(*joiner_inputs(places, fit, heard), networks.small("joiner"))
    # The joiner learned from people with like shares, so on brief talkers the counter has a say.
    is_held = fit.priors.min(axis=1) < 1
    odds = replace(
        odds, needed=odds.needed + _COUNTER_WEIGHT * is_held * np.maximum(places.odds, 0)
    )
    odds = with_seats_kept(odds, seconds_led_clearly(heard))
    return _Judged(places, fit, odds, fit.weighted.sum(axis=(0, 2)))
