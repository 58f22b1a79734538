"""Stems and their turns to cues."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from mdld_sep.core.errors import InputError, first_line
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.recording.recording import Stream
from mdld_sep.results.transcript.cues import Word, phrases_of
from mdld_sep.results.transcript.document import Transcript, utterance_of
from mdld_sep.results.transcript.echoes import without_echoes
from mdld_sep.results.transcript.models import language_code
from mdld_sep.results.transcript.windows import RATE, Clip, joined, spans_of, windows_of

_BATCH = 4
_NO_SPEECH = 0.6  # Whisper's own limit
_BORROWED_SECONDS = 10  # so much of the others' language is assumed of each person
_SHORTEST_WORD_SECONDS = 0.1
_LONGEST_WORD_SECONDS = 1.0


def recognise(
    stems: Sequence[Stream],
    turns: Sequence[Turn],
    model: Path,
    language: str,
    threads: int,
    progress: Callable[[float], None] = lambda _: None,
) -> Transcript:
    try:
        words, language = words_of(stems, turns, model, language, threads, progress)
    except Exception as error:  # a model of the user's choice can fail in any way
        raise InputError(f"recognition failed ({first_line(error)})") from None
    utterances = (
        utterance_of(phrase, person)
        for person, own in enumerate(without_echoes(words))
        for phrase in phrases_of(own)
    )
    return Transcript(tuple(sorted(utterances, key=lambda x: (x.start, x.end))), language)


def words_of(
    stems: Sequence[Stream],
    turns: Sequence[Turn],
    model: Path,
    language: str,
    threads: int,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[list[list[Word]], str]:
    """Each person's, and the language that is spoken most."""
    from mdld_sep.results.transcript.whisper import load  # noqa: PLC0415 - it needs the extra

    whisper, given = load(model, threads), language_code(language)
    spans = [spans_of(x for x in turns if x.source == person) for person in range(len(stems))]
    seconds = [sum(span.end - span.start for span in own) for own in spans]
    # Those who say most go first, so that their language is known for those who say one word.
    order = sorted((x for x in range(len(stems)) if spans[x]), key=lambda x: -seconds[x])
    windows = ((person, x) for person in order for x in windows_of(stems[person], spans[person]))
    votes, done = _Votes(), 0.0
    words: list[list[Word]] = [[] for _ in stems]
    while batch := list(itertools.islice(windows, _BATCH)):
        spoken = []
        for person, window in batch:
            encoded = whisper.encode(joined(window))
            if encoded.no_speech < _NO_SPEECH:
                votes.add(person, encoded.languages, encoded.seconds)
                spoken.append((person, window, encoded))
            done += encoded.seconds
            progress(min(1, (done - encoded.seconds / 2) / sum(seconds)))
        languages = [given or votes.language_of(person) for person, _, _ in spoken]
        heard = whisper.words([x for _, _, x in spoken], languages) if spoken else []
        for (person, window, _), found in zip(spoken, heard, strict=True):
            words[person] += _placed(found, window)
    return (words, given or votes.language_of(None))


class _Votes:
    """Seconds of each language so far. One window alone is easily misjudged."""

    def __init__(self) -> None:
        self._seconds: dict[int | None, dict[str, float]] = collections.defaultdict(
            lambda: collections.defaultdict(float)
        )

    def add(self, person: int, languages: dict[str, float], seconds: float) -> None:
        for (name, probability), whose in itertools.product(languages.items(), (person, None)):
            self._seconds[whose][name] += probability * seconds

    def language_of(self, person: int | None) -> str:
        """None is everyone. A model that knows only English casts no votes."""
        own, common = self._seconds[person], self._seconds[None]
        weight = _BORROWED_SECONDS / (sum(common.values()) or 1)
        return max(common, key=lambda name: own[name] + weight * common[name], default="en")


def _placed(words: Sequence[Word], window: Sequence[Clip]) -> Iterator[Word]:
    """On the stems' time, each within one clip. A word's start takes in any pause before it."""
    edges = np.cumsum([0, *(clip.seconds for clip in window)])
    for word in (word for word in words if word.is_spoken):
        inside = max((word.start + word.end) / 2, word.end - _SHORTEST_WORD_SECONDS)
        index = min(int(np.searchsorted(edges, inside, "right")) - 1, len(window) - 1)
        clip, offset = window[index], edges[index]
        end = float(np.clip(word.end - offset, _SHORTEST_WORD_SECONDS, clip.seconds))
        length = np.clip(word.end - word.start, _SHORTEST_WORD_SECONDS, _LONGEST_WORD_SECONDS)
        start = max(0.0, end - float(length))
        around = slice(max(0, round((start - 0.1) * RATE)), round((end + 0.1) * RATE))
        power = float(np.square(clip.audio[around], dtype=float).mean())
        yield Word(clip.start + start, clip.start + end, word.text, power)
