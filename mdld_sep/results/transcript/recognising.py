"""Stems and their turns to a transcript."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError, first_line, warn
from mdld_sep.core.progress import Progress, unseen
from mdld_sep.core.settings.schema import TranscriptSettings
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.core.wording import clock_time, listed
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Stream
from mdld_sep.results.transcript.cues import Word, phrases_of
from mdld_sep.results.transcript.document import Transcript, utterance_of
from mdld_sep.results.transcript.echoes import without_echoes
from mdld_sep.results.transcript.languages import Odds, Usual, sure_language
from mdld_sep.results.transcript.models import language_code
from mdld_sep.results.transcript.windows import (
    RATE,
    Clip,
    in_pieces,
    joined,
    placed,
    spans_of,
    windows_of,
)

if TYPE_CHECKING:
    from mdld_sep.results.transcript.whisper import Whisper

_LEAST_GAP_SECONDS = 4  # of turns with no word, or with none that is sure
_SURE_SCORE, _LEAST_WORDS_A_SECOND = 0.5, 1
_MOST_NAMED_GAPS = 5


@dataclass(frozen=True, eq=False)
class _Listener:
    whisper: "Whisper"
    language: str | None  # if the user gave it
    beam: int
    vocabulary: Sequence[str]

    def odds(self, audio: Floats) -> Odds:
        return {self.language: 1.0} if self.language else self.whisper.languages_in(audio)

    def words(self, audio: Floats, language: str) -> list[Word]:
        """A stretch with no sure word is tried alone: it may be skipped, or another language."""
        words = self.whisper.words_in(audio, language, self.beam, self.vocabulary)
        sure = [word for word in words if word.score >= _SURE_SCORE]
        gaps = _gaps(sure, 0, len(audio) / RATE)
        for start, end in (piece for gap in gaps for piece in in_pieces(audio, *gap)):
            part = audio[round(start * RATE) : round(end * RATE)]
            own = sure_language(self.odds(part), end - start) or language
            outside = [x for x in words if not start <= (x.start + x.end) / 2 <= end]
            is_skipped = len(words) - len(outside) < _LEAST_WORDS_A_SECOND * (end - start)
            if own != language or (is_skipped and len(part) < len(audio)):
                again = self.whisper.words_in(part, own, self.beam, self.vocabulary)
                later = (x._replace(start=x.start + start, end=x.end + start) for x in again)
                words = sorted([*outside, *later], key=lambda word: word.start)
        return words


def recognise(
    stems: Sequence[Stream],
    turns: Sequence[Turn],
    names: Sequence[str],
    model: Path,
    settings: TranscriptSettings,
    workers: Workers,
    progress: Progress = unseen,
) -> Transcript:
    """`names` are words to expect, beside the settings' vocabulary."""
    from mdld_sep.results.transcript.whisper import load  # noqa: PLC0415 - it needs the extra

    vocabulary = [x for x in dict.fromkeys([*(settings.vocabulary or ()), *names]) if x]
    try:
        whisper, given = load(model, workers.threads), language_code(settings.language)
        listener = _Listener(whisper, given, settings.beam, vocabulary)
        words, language = _words_of(stems, turns, listener, workers, progress)
    except Exception as error:  # a model of the user's choice can fail in any way
        raise InputError(f"recognition failed ({first_line(error)})") from None
    _warn_of_gaps(words, turns)
    utterances = (
        utterance_of(phrase, person)
        for person, own in enumerate(without_echoes(words))
        for phrase in phrases_of(own)
    )
    return Transcript(tuple(sorted(utterances, key=lambda x: (x.start, x.end))), language)


def _words_of(
    stems: Sequence[Stream],
    turns: Sequence[Turn],
    listener: _Listener,
    workers: Workers,
    progress: Progress,
) -> tuple[list[list[Word]], str]:
    """Each person's, and the commonest language. Windows of no sure language wait for the rest."""
    spans = [spans_of(x for x in turns if x.source == person) for person in range(len(stems))]
    total, done = sum(span.end - span.start for own in spans for span in own), 0.0
    words: list[list[Word]] = [[] for _ in stems]
    usual, waiting = Usual(), dict[tuple[int, float], Odds]()

    def windows() -> Iterator[tuple[int, list[Clip]]]:
        for person, (stem, own) in enumerate(zip(stems, spans, strict=True)):
            yield from ((person, window) for window in windows_of(stem, own))

    def heard(item: tuple[int, list[Clip]]) -> tuple[int, list[Clip], Odds, list[Word] | None]:
        (person, window), audio = item, joined(item[1])
        if odds := waiting.get((person, window[0].start)):
            language: str | None = usual.likeliest(person, odds, len(audio) / RATE)
        else:
            odds = listener.odds(audio)
            language = sure_language(odds, len(audio) / RATE) if len(odds) > 1 else next(iter(odds))
        return person, window, odds, listener.words(audio, language) if language else None

    for is_first in (True, False):
        chosen = (x for x in windows() if is_first or (x[0], x[1][0].start) in waiting)
        for person, window, odds, found in workers.map(
            heard, chosen if is_first or waiting else ()
        ):
            seconds = sum(clip.seconds for clip in window)
            if is_first:
                usual.add(person, odds, seconds)
            if found is None:
                waiting[person, window[0].start] = odds
            else:
                words[person] += placed(found, window)
                progress(min(1, (done := done + seconds) / total))
    return [sorted(own, key=lambda word: word.end) for own in words], usual.commonest


def _gaps(words: Sequence[Word], start: float, end: float) -> list[tuple[float, float]]:
    """The long stretches from `start` to `end` that none of these words lies in."""
    inside = (time for x in words if start < x.end and x.start < end for time in x[:2])
    edges = [start, *inside, end]
    pairs = zip(edges[::2], edges[1::2], strict=True)
    return [(first, last) for first, last in pairs if last - first >= _LEAST_GAP_SECONDS]


def _warn_of_gaps(words: Sequence[Sequence[Word]], turns: Sequence[Turn]) -> None:
    """Of long stretches of a turn, and of anyone whose short turns all got no words."""
    gaps = [gap for turn in turns for gap in _gaps(words[turn.source], turn.start, turn.end)]
    for person in (person for person, own in enumerate(words) if not own):
        spans = [(x.start, x.end) for x in turns if x.source == person]
        gaps += spans if sum(end - start for start, end in spans) >= _LEAST_GAP_SECONDS / 2 else []
    if gaps := sorted(set(gaps)):
        times = [clock_time(start) for start, _ in itertools.islice(gaps, _MOST_NAMED_GAPS)]
        more = [f"{len(gaps) - len(times)} more"] if gaps[len(times) :] else []
        seconds = sum(end - start for start, end in gaps)
        warn(f"{seconds:.0f} s of turns got no words, at {listed(times + more)}; listen there")
