"""--turns-from on a result: each turn that changed hands takes its sound and its words along."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.core.timeline.reading import turns_for
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.core.wording import clock_time
from mdld_sep.dsp.streaming import resized, silence
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import BLOCK_SAMPLES
from mdld_sep.results.document import Result, Stem
from mdld_sep.results.editing.names import renamed, usual_label
from mdld_sep.results.editing.sound import Sound, check_alike, rewritten, sound_of
from mdld_sep.results.editing.turn_changes import Transfer, stems_of, transfers_between
from mdld_sep.results.transcript.document import Transcript, Utterance
from mdld_sep.results.transcript.splitting import split_by_speaker
from mdld_sep.separation.passes import Role

FADE_SECONDS = 0.02  # centred on each end, so that the fades of two neighbours add up to 1
_WORD_REACH_SECONDS = 1.0  # a word this near to its speaker's turn belongs to that turn
_SLACK_SECONDS = 1.0  # by which labels may run past the end


def with_turns(
    result: Result, labels: Sequence[Labelled], draft: Path, workers: Workers
) -> tuple[Result, list[Transfer]]:
    """Also gives what was moved, with indices into the new result's stems."""
    names, given = turns_for(labels, result.record.name)
    given = _within(given, result.seconds)
    rows, new_names = stems_of(names, given, result.labels, result.turns)
    widened, places = _with_new_people(result, max(0, max(rows) + 1 - len(result.stems)))
    turns = [turn._replace(source=places[rows[turn.source]]) for turn in given]
    if quiet := [widened.stems[x.source] for x in turns if _is_nobodys(widened.stems[x.source])]:
        raise InputError(f"{quiet[0].label} is no person, and cannot have a turn")
    # Mono is shared out by time, so a word that was taken for a pause is in somebody's file.
    holders = range(result.people) if result.kind.is_split_by_time else ()
    transfers = transfers_between(widened.turns, turns, holders)

    by_stem = {places[row]: name for row, name in new_names.items()}
    moved = replace(
        widened,
        stems=renamed(widened.stems, by_stem, "turns", result.outputs),
        turns=timeline_of(len(widened.stems), turns).turns,
        transcript=widened.transcript
        and _words_moved(widened.transcript, widened.turns, transfers),
        outputs=result.outputs | {"turns"},
    )
    for row in {x.source for x in widened.turns} - {x.source for x in turns}:
        note(
            f"{moved.stems[row].file} has no turns left; --join adds what remains of it to another"
        )
    new_people = [row for row, stem in enumerate(moved.stems) if not stem.origins]
    changed = sorted({*new_people, *(row for x in transfers for row in (x.giver, x.taker))})
    sounds = {row: _sound_after(moved, row, transfers) for row in changed}
    return rewritten(moved, sounds, draft, workers), transfers


def _is_nobodys(stem: Stem) -> bool:
    return stem.is_background or stem.role.of == "music"


def _within(turns: Sequence[Turn], seconds: float) -> list[Turn]:
    if (last := max(turn.end for turn in turns)) > seconds + _SLACK_SECONDS:
        raise InputError(
            f"the turns go on to {clock_time(last)}, but the result ends at {clock_time(seconds)}; "
            "check that they are of this recording"
        )
    cut = (Turn(round(x.start, 3), round(min(x.end, seconds), 3), x.source) for x in turns)
    return [turn for turn in cut if turn.start < turn.end]


def _with_new_people(result: Result, count: int) -> tuple[Result, list[int]]:
    """They stand after the others, but before the rest and the noise. Gives each stem's place."""
    stems, people = result.stems, result.people
    if count and people + count > MAX_SOURCES:
        raise InputError(f"that makes {people + count} people, and the limit is {MAX_SOURCES}")
    first_person = 1 + max((x for stem in stems for x in stem.role.people), default=-1)
    first_index = max(result.sources, stems[people - 1].role.index + 1)
    newcomers = (
        Stem(
            file=usual_label(first_index + number) + stems[0].path.suffix,
            path=stems[0].path,  # whose format and tags they take
            role=Role("source", first_index + number, (), (first_person + number,)),
            position="by turns",
        )
        for number in range(count)
    )
    places = [*range(people), *range(people + count, len(stems) + count)]
    places += range(people, people + count)
    widened = replace(
        result,
        stems=(*stems[:people], *newcomers, *stems[people:]),
        turns=tuple(turn._replace(source=places[turn.source]) for turn in result.turns),
        transcript=result.transcript and result.transcript.with_speakers(dict(enumerate(places))),
    )
    return widened, places


def _sound_after(result: Result, row: int, transfers: Sequence[Transfer]) -> Sound:
    """Its own sound, less what it gives, plus what it takes."""
    stems, rate, samples = result.stems, result.record.rate, result.record.samples
    givers = sorted({each.giver for each in transfers if each.taker == row})
    channels = check_alike(stems[x] for x in (row, *givers))
    sounds = [sound_of(stems[x], result) for x in (row, *givers)]
    if not stems[row].origins:
        sounds[0] = lambda: resized(silence(channels, samples), BLOCK_SAMPLES)
    spans = [[x for x in transfers if x.giver == row]]
    spans += [[x for x in transfers if (x.giver, x.taker) == (giver, row)] for giver in givers]

    def read() -> Blocks:
        all_blocks = zip(*(sound() for sound in sounds), strict=True)
        for first, blocks in zip(itertools.count(0, BLOCK_SAMPLES), all_blocks, strict=False):
            total = blocks[0]
            for index, (block, own) in enumerate(zip(blocks, spans, strict=True)):
                gains = _moved_share(own, first, block.shape[1], rate, result.seconds)
                if gains is not None:
                    moved = block * gains
                    total = np.where(gains > 0, total + moved if index else total - moved, total)
            yield total

    return read


def _moved_share(
    spans: Sequence[Transfer], first: int, samples: int, rate: int, seconds: float
) -> Floats | None:
    """(samples,) from 0 to 1, or None if no span reaches this block."""
    start, end = first / rate - FADE_SECONDS, (first + samples) / rate + FADE_SECONDS
    if not (near := [span for span in spans if span.start < end and span.end > start]):
        return None
    times = (first + np.arange(samples)) / rate

    def risen(edge: float) -> Floats:
        if not 0 < edge < round(seconds, 3):  # the recording's own ends need no fade
            return np.full(samples, float(edge <= 0))
        return np.asarray(
            np.sin(np.pi / 2 * np.clip((times - edge) / FADE_SECONDS + 0.5, 0, 1)) ** 2
        )

    return np.asarray(sum(risen(span.start) - risen(span.end) for span in near), np.float32)


def _words_moved(
    transcript: Transcript, old: Sequence[Turn], transfers: Sequence[Transfer]
) -> Transcript:
    utterances = (x for each in transcript.utterances for x in _pieces(each, old, transfers))
    return replace(transcript, utterances=tuple(utterances))


def _pieces(
    utterance: Utterance, old: Sequence[Turn], transfers: Sequence[Transfer]
) -> list[Utterance]:
    owner, reach = utterance.speaker, _WORD_REACH_SECONDS
    start, end = utterance.start - reach, utterance.end + reach
    given = [x for x in transfers if x.giver == owner and x.start < end and x.end > start]
    if not given or isinstance(owner, str):
        return [utterance]
    turns = [x for x in old if x.source == owner and x.start < end and x.end > start]

    def speaker_at(time: float) -> int:
        nearest = (min(max(time, turn.start), turn.end) for turn in turns)
        time = min(nearest, key=lambda inside: abs(inside - time), default=time)
        return next((x.taker for x in given if x.start <= time <= x.end), owner)

    return split_by_speaker(utterance, speaker_at)
