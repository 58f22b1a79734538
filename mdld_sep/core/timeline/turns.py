"""A timeline of turns, and its edits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdld_sep.core.arrays import Floats, Masks, runs_of

PAUSE_SECONDS = 0.5  # a shorter one ends no turn that we find
_LEAST_SECONDS = 0.1


class Turn(NamedTuple):
    """One stretch of speech, in seconds. `source` is an index into the result's sources."""

    start: float
    end: float
    source: int


@dataclass(frozen=True)
class Timeline:
    people: int
    turns: tuple[Turn, ...]  # in the order of their starts; one person's do not overlap
    names: tuple[str, ...] = ()  # only if the user gave the turns

    def talking_seconds(self) -> list[float]:
        sums = [0.0] * self.people
        for start, end, person in self.turns:
            sums[person] += end - start
        return [round(each, 3) for each in sums]

    def _stretches(self) -> tuple[Floats, Masks]:
        """The seconds between each two changes, and (people, stretches) who speaks then."""
        edges = np.unique([time for turn in self.turns for time in turn[:2]])
        return np.diff(edges), self.speaking((edges[1:] + edges[:-1]) / 2)

    def seconds_alone(self) -> Floats:
        seconds, speaking = self._stretches()
        return np.asarray((speaking & (speaking.sum(axis=0) == 1)) @ seconds)

    @property
    def overlap(self) -> float:
        """The share of the talk in which several speak at once."""
        seconds, speaking = self._stretches()
        talkers = speaking.sum(axis=0)
        return float(seconds[talkers > 1].sum() / (seconds[talkers > 0].sum() or 1))

    def speaking(self, times: Floats, before: float = 0, after: float = 0) -> Masks:
        """(people, times) at rising times, with each turn widened by so many seconds."""
        marks = np.zeros((self.people, len(times)), bool)
        for start, end, person in self.turns:
            marks[person, slice(*np.searchsorted(times, [start - before, end + after]))] = True
        return marks

    def around(self, start: float, end: float, margin: float = 1) -> "Timeline":
        """The turns that come within `margin` of this stretch, counted from its start."""
        near = (x for x in self.turns if x.end > start - margin and x.start < end + margin)
        return replace(self, turns=tuple(Turn(x - start, y - start, who) for x, y, who in near))

    def grouped(self, groups: Sequence[Sequence[int]]) -> "Timeline":
        """Each group of people as one. Whoever is in no group is left out."""
        rows = {person: row for row, group in enumerate(groups) for person in group}
        turns = (
            turn._replace(source=rows[turn.source]) for turn in self.turns if turn.source in rows
        )
        return timeline_of(len(groups), turns)


def timeline_of(people: int, turns: Iterable[Turn], pause: float = 0) -> Timeline:
    """One person's turns become one where they overlap, or are less than `pause` apart."""
    spans: list[Turn] = []
    for turn in sorted(turns, key=lambda turn: (turn.source, turn.start)):
        if spans and spans[-1].source == turn.source and turn.start - spans[-1].end < pause:
            spans[-1] = spans[-1]._replace(end=max(spans[-1].end, turn.end))
        else:
            spans.append(turn)
    return Timeline(people, tuple(sorted(Turn(round(x, 3), round(y, 3), z) for x, y, z in spans)))


def timeline_from(speaking: Masks, step: float, seconds: float) -> Timeline:
    """From (people, frames), whose frames are centred `step` seconds apart from 0."""
    turns = (
        Turn(max(0, (start - 0.5) * step), min((end - 0.5) * step, seconds), person)
        for person, marks in enumerate(speaking)
        for start, end in runs_of(marks)
    )
    whole = timeline_of(len(speaking), turns, PAUSE_SECONDS)
    return replace(whole, turns=tuple(x for x in whole.turns if x.end - x.start >= _LEAST_SECONDS))
