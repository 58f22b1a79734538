"""Clustering cACGMM components into speakers: a graph network, and average linkage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_expit

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.clustering import Level, average_linkage
from mdld_sep.networks.small import Weights, dense

LAYERS = 3
_LEAST_ODDS_TO_JOIN = 0.4  # log odds to join at: a user can join two files, but cannot split one
_LEAST_ODDS_OF_NOISE = 3.0  # likewise: a fan that gets a file is better than a talker who gets none
_LEAST_SECONDS_IN_A_SEAT = 1.5  # of clear talk; a scrap of another place seldom has half of that


@dataclass(frozen=True, eq=False)
class Odds:
    """Log odds."""

    needed: Floats  # (places,): that the model is better with it
    noise: Floats  # (places,): that it is a steady noise, and no source
    same: Floats  # (places, places): that both are one source


@dataclass(frozen=True)
class Grouping:
    sources: list[list[int]]  # the places of each
    noise: list[int]
    runner_up: int | None = None  # another count that was nearly chosen
    alike: tuple[int, int] | None = None  # two sources that may be one
    missed: int | None = None  # a place that may be one more source


def joiner_odds(
    each: Floats, pairs: Floats, others: Floats, weights: Weights, xp: Any = np
) -> tuple[Floats, Floats]:
    """(..., places, 2) for needed and noise, and (..., places, places) for one source.

    `others` is as for the counter. Training runs this on torch tensors.
    """
    nodes, edges = dense(each, weights, "each").clip(0), dense(pairs, weights, "pairs")
    count = others.sum(-2) + 1
    for n in range(LAYERS):
        ends = dense(nodes, weights, f"ends_{n}")
        inner = (edges + ends[..., None, :] + ends[..., None, :, :]).clip(0) * others
        # By way of third places, a walk's two ends can be joined.
        hops = xp.moveaxis(inner, -1, -3)
        round_about = xp.moveaxis(hops @ hops, -3, -1) / count[..., None, :]
        heard = xp.concatenate([nodes, inner.sum(-2) / count, xp.amax(inner, -2)], axis=-1)
        nodes = nodes + dense(heard, weights, f"node_{n}").clip(0)
        edges = edges + dense(
            xp.concatenate([inner, xp.tanh(round_about)], axis=-1), weights, f"edge_{n}"
        )
    same = dense(edges.clip(0), weights, "pair_head")[..., 0]
    return dense(nodes, weights, "head"), (same + xp.swapaxes(same, -1, -2)) / 2


def judge_places(each: Floats, pairs: Floats, committee: Weights) -> Odds:
    """By a few networks together, which are less often sure and wrong than one.

    Each array of the `committee` holds every member's.
    """
    others = 1 - np.eye(len(each), dtype=np.float32)[..., None]
    members = [dict(zip(committee, x, strict=True)) for x in zip(*committee.values(), strict=True)]
    votes = [joiner_odds(each, pairs, others, member) for member in members]
    own, same = (np.mean(part, axis=0) for part in zip(*votes, strict=True))
    return Odds(own[:, 0], own[:, 1] - _LEAST_ODDS_OF_NOISE, same)


def with_seats_kept(odds: Odds, clear_seconds: Floats) -> Odds:
    """A further seat of someone is needed, or their talk there goes into another's file."""
    has_owner = (odds.same[:, odds.needed > 0] > _LEAST_ODDS_TO_JOIN).any(axis=1)
    is_seat = has_owner & (clear_seconds > _LEAST_SECONDS_IN_A_SEAT)
    return replace(odds, needed=np.where(is_seat, np.abs(odds.needed), odds.needed))


def group_places(odds: Odds, sizes: Floats, sources: int | None, close_call: float) -> Grouping:
    """`sizes` are the places' weights. With `sources`, there are just so many groups."""
    ranked = np.argsort(-np.minimum(odds.needed, -odds.noise)).tolist()
    noise = [x for x in ranked[sources or 1 :] if odds.noise[x] > 0 and odds.needed[x] > 0]
    ranked = [place for place in ranked if place not in noise]
    if sources:
        choices = [_into(sources, ranked, n, odds, sizes) for n in range(sources, len(ranked) + 1)]
        return Grouping(max(choices, key=lambda choice: choice[1])[0], noise)
    kept = max(1, sum(min(odds.needed[x], -odds.noise[x]) > 0 for x in ranked))
    levels, near = _levels(ranked[:kept], odds, sizes), np.log(close_call)
    joins = next(
        number for number, level in enumerate(levels) if level.similarity <= _LEAST_ODDS_TO_JOIN
    )
    groups, next_odds, next_pair = levels[joins]
    weakest = min((level.similarity for level in levels[:joins]), default=np.inf)
    if next_odds > -near:
        return Grouping(groups, noise, len(groups) - 1, next_pair)
    # A place that was nearly dropped, or nearly kept, changes the count only if it stands alone.
    frail = any(len(group) == 1 and odds.needed[group[0]] < near for group in groups)
    alone = (x for x in ranked[kept:] if odds.same[x, ranked[:kept]].max() < 0)
    missed = next((x for x in alone if odds.needed[x] > -near), None)
    if missed is not None or weakest < near:
        return Grouping(groups, noise, len(groups) + 1, missed=missed)
    return Grouping(groups, noise, len(groups) - 1 if frail and groups[1:] else None)


def _into(
    sources: int, ranked: list[int], kept: int, odds: Odds, sizes: Floats
) -> tuple[list[list[int]], float]:
    """The first `kept` places as so many groups, and the log likelihood of all those decisions."""
    *joins, last = _levels(ranked[:kept], odds, sizes)[: kept - sources + 1]
    decisions = [*odds.needed[ranked[:kept]], *-odds.needed[ranked[kept:]]]
    decisions += [*(join.similarity for join in joins), -last.similarity]
    return last.groups, float(log_expit(decisions).sum())


def _levels(places: list[int], odds: Odds, sizes: Floats) -> list[Level]:
    """By average linkage, in which a place that is heard more counts more."""
    levels = average_linkage(odds.same[np.ix_(places, places)], sizes[places])
    return [x._replace(groups=[[places[n] for n in group] for group in x.groups]) for x in levels]
