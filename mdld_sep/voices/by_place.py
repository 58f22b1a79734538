"""Splitting a room's places among the speakers who share them, by their embeddings."""

import itertools
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats, Integers, runs_of
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.turns import PAUSE_SECONDS, Timeline, Turn, timeline_of
from mdld_sep.networks.loading import Networks
from mdld_sep.voices.cells import CELL_FRAMES, Cells
from mdld_sep.voices.splitting import Voice, likeness, speakers_of, voices_in

_SAME_VOICE_ELSEWHERE = 0.77  # of `likeness`: one voice, heard at two places
_LEAST_VISIT_SECONDS = 1.5  # of speech
# Of the shorter talk: one person's two places may seem to overlap so far.
_MOST_OVERLAP_OF_ONE_PERSON = 0.15


@dataclass(frozen=True, eq=False)
class _Speaker:
    """One voice at one place."""

    place: int
    voice: Voice | None  # unless they are hardly ever heard alone
    turns: Timeline  # of just them


@dataclass(frozen=True)
class VoiceSplit:
    speakers: Timeline  # with a source for each voice at each place
    people: list[list[int]]  # those of each person. They come by place, and then by first turn.

    def by_person(self, timeline: Timeline) -> Timeline:
        """From a timeline of the speakers."""
        return timeline_of(len(self.people), timeline.grouped(self.people).turns, PAUSE_SECONDS)


def split_by_voice(
    timeline: Timeline, cells: Cells, networks: Networks, count: int | None = None
) -> VoiceSplit | None:
    """None if no place has several voices. `count` is of the voices at each place."""
    size = CELL_FRAMES * cells.step
    speaking = timeline.speaking((np.arange(len(cells.seconds)) + 0.5) * size)
    is_alone = (speaking.sum(axis=0) == 1) & (cells.seconds > 0)
    lone_cells = [np.flatnonzero(own & is_alone) for own in speaking]
    found = [voices_in(cells, alone, networks, count) for alone in lone_cells]
    sharers = [voice for voices in found if len(voices) > 1 for voice in voices]
    # A place at which nobody was heard to speak must be kept, so then none is split.
    if not sharers or not all(timeline.talking_seconds()):
        return None
    speakers = []
    for place, (alone, voices) in enumerate(zip(lone_cells, found, strict=True)):
        there = _with_guests(voices, sharers, cells, alone, networks)
        who = speakers_of(cells, alone, there, networks)
        # `there[0]` may be an embedding from another place, which would match that place itself.
        own = [*voices, *there[len(voices) :]]
        for number, turns in _split(timeline.grouped([[place]]), alone, who, size).items():
            speakers.append(_Speaker(place, own[number] if own else None, turns))
    if len(speakers) > MAX_SOURCES:
        return None
    each = (x._replace(source=n) for n, speaker in enumerate(speakers) for x in speaker.turns.turns)
    people = [[speakers.index(speaker) for speaker in person] for person in _people(speakers)]
    return VoiceSplit(timeline_of(len(speakers), each), people)


def _with_guests(
    voices: list[Voice], sharers: list[Voice], cells: Cells, alone: Integers, networks: Networks
) -> list[Voice]:
    """Whoever shares another place may have been here too, too briefly to be found unaided."""
    if len(voices) != 1:
        return voices
    host, *guests = sorted(sharers, key=lambda sharer: -likeness(sharer, voices[0]))
    if likeness(host, voices[0]) < _SAME_VOICE_ELSEWHERE:
        return voices
    guests = [
        x for x in guests if likeness(x, host) <= _SAME_VOICE_ELSEWHERE
    ]  # not the host at another seat
    talks = _talks([host, *guests], cells, alone, networks)[1:]
    return [
        host,
        *(x for x, talk in zip(guests, talks, strict=True) if talk > _LEAST_VISIT_SECONDS),
    ]


def _talks(voices: list[Voice], cells: Cells, alone: Integers, networks: Networks) -> Floats:
    """(voices,) seconds."""
    who = speakers_of(cells, alone, voices, networks)
    return np.asarray(np.bincount(who, cells.seconds[alone], len(voices))[: len(voices)], float)


def _split(turns: Timeline, alone: Integers, who: Integers, size: float) -> dict[int, Timeline]:
    """Each voice's turns, as first heard. A moment goes with the nearest of the cells `alone`."""
    if not len(alone):
        return {0: turns}
    edges = np.concatenate([[0], (alone[1:] + alone[:-1] + 1) / 2 * size, [np.inf]])
    parts = {}
    for voice in dict.fromkeys(who.tolist()):
        spans = [(edges[first], edges[last]) for first, last in runs_of(who == voice)]
        cut = (
            Turn(float(max(turn.start, start)), float(min(turn.end, end)), 0)
            for start, end in spans
            for turn in turns.turns
            if turn.start < end and start < turn.end
        )
        parts[voice] = timeline_of(1, cut)
    return parts


def _people(speakers: list[_Speaker]) -> list[list[_Speaker]]:
    """Whoever shares a place may have come from another. The most alike are joined first."""
    places = [speaker.place for speaker in speakers]
    pairs = [
        (likeness(one.voice, other.voice), first, second)
        for (first, one), (second, other) in itertools.combinations(enumerate(speakers), 2)
        if one.voice and other.voice and places.count(one.place) + places.count(other.place) > 2
    ]
    people = [[speaker] for speaker in speakers]
    for alike, *pair in sorted(pairs, reverse=True):
        ours, theirs = sorted(
            next(n for n, person in enumerate(people) if speakers[each] in person) for each in pair
        )
        if alike > _SAME_VOICE_ELSEWHERE and all(
            _may_be_one(x, y) for x in people[ours] for y in people[theirs]
        ):
            people[ours] += people.pop(theirs)
    return people


def _may_be_one(one: _Speaker, other: _Speaker) -> bool:
    apart = [each.turns.talking_seconds()[0] for each in (one, other)]
    together = timeline_of(1, one.turns.turns + other.turns.turns).talking_seconds()[0]
    return one.place != other.place and sum(apart) - together < _MOST_OVERLAP_OF_ONE_PERSON * min(
        apart
    )
