"""What a new set of turns says against the old: who is who, and what has changed hands."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mdld_sep.core.timeline.reading import label_key
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.core.timeline.writing import rttm_words
from mdld_sep.results.editing.names import safe_name

_SHORTEST_SECONDS = 0.005  # RTTM rounds to a millisecond, and an editor to a sample


class Transfer(NamedTuple):
    """A stretch of sound that goes from one stem to another."""

    start: float
    end: float
    giver: int
    taker: int


def stems_of(
    names: Sequence[str], new: Sequence[Turn], labels: Sequence[str], old: Sequence[Turn]
) -> tuple[list[int], dict[int, str]]:
    """For each of the `names` in the `new` turns, its stem; and the names that are new, by stem.

    A stem whose label is gone has been renamed to whichever new name took most of its turns.
    Other new names are new people, whose stems are counted on from the last.
    """
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415 - slow to import

    known = {label_key(word): row for row, word in enumerate(rttm_words(labels))}
    known |= {label_key(label): row for row, label in enumerate(labels)}
    rows = [known.get(label_key(x), known.get(label_key(safe_name(x)), -1)) for x in names]
    strangers = [person for person, row in enumerate(rows) if row < 0]
    absent = [row for row, label in enumerate(labels) if row not in rows and label != "rest"]
    shared = np.zeros((len(names), len(labels)))
    for _, _, seconds, before, after in _stretches(old, new):
        for one, other in itertools.product(after, before):
            shared[one.source, other.source] += seconds
    shared = shared[np.ix_(strangers, absent)]
    for stranger, stem in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        if shared[stranger, stem] > 0:
            rows[strangers[stranger]] = absent[stem]
    newcomers = itertools.count(len(labels))
    rows = [row if row >= 0 else next(newcomers) for row in rows]
    return rows, {rows[person]: names[person] for person in strangers}


def transfers_between(
    old: Sequence[Turn], new: Sequence[Turn], pause_holders: Sequence[int] = ()
) -> list[Transfer]:
    """Wherever one no longer speaks, and another's turn has come or changed. In order of time.

    A turn that was only deleted or shortened has nobody to go to, so its sound stays. One that is
    added in a pause takes the sound of the `pause_holders`.
    """
    unchanged = {Turn(round(start, 2), round(end, 2), who) for start, end, who in old}
    found: list[Transfer] = []
    latest: dict[tuple[int, int], int] = {}
    for start, end, _, before, after in _stretches(old, new):
        speaking, spoke = {x.source for x in after}, {x.source for x in before}
        changed = [x for x in after if Turn(round(x[0], 2), round(x[1], 2), x[2]) not in unchanged]
        lost = [turn for turn in before if turn.source not in speaking]
        if not before:
            lost = [Turn(start, end, who) for who in pause_holders if who not in speaking]
        for turn in lost if changed else ():
            taker = max(changed, key=lambda x: (_overlap(x, turn), x.source not in spoke)).source
            index = latest.get((turn.source, taker))
            if index is not None and found[index].end == start:
                found[index] = found[index]._replace(end=end)
            else:
                latest[turn.source, taker] = len(found)
                found.append(Transfer(start, end, turn.source, taker))
    return [each for each in found if each.end - each.start >= _SHORTEST_SECONDS]


def _overlap(one: Turn, other: Turn) -> float:
    """Their intersection over their union."""
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared / (max(one.end, other.end) - min(one.start, other.start))


def _stretches(
    old: Sequence[Turn], new: Sequence[Turn]
) -> Iterator[tuple[float, float, float, list[Turn], list[Turn]]]:
    """Between each two ends of any turns: start, end, length, and the old and new turns there."""
    edges = sorted({time for turn in (*old, *new) for time in turn[:2]})
    covering: list[tuple[list[Turn], list[Turn]]] = [([], []) for _ in edges[1:]]
    for side, turns in enumerate((old, new)):
        for turn in turns:
            for index in range(*(bisect.bisect_left(edges, time) for time in turn[:2])):
                covering[index][side].append(turn)
    for (start, end), (before, after) in zip(itertools.pairwise(edges), covering, strict=True):
        yield start, end, end - start, before, after
