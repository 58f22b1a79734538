"""One person's turns, packed into the windows that Whisper takes.

A window costs the same however little it holds, and a short turn is better understood after the
one before it. Pauses are left out, so nothing can be made up in them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.dsp.resampling import resample
from mdld_sep.dsp.streaming import in_spans
from mdld_sep.recording.recording import Stream
from mdld_sep.results.transcript.cues import Word, ends_a_sentence

RATE = 16_000
_WINDOW_SECONDS = 28  # nearer to its 30 s, Whisper tends to drop the last words
_MARGIN_SECONDS = 0.2  # a turn's first and last sounds may be too faint to be in it
_CUT_WITHIN_SECONDS = 8
_PIECE_SECONDS = 14
_SEAM_SECONDS = 0.35
_CUT_STEP_SECONDS = 0.1
_SHORTEST_WORD_SECONDS, _LONGEST_WORD_SECONDS = 0.1, 1.0


@dataclass(frozen=True, eq=False)
class Clip:
    start: float  # on the stems' time, in seconds
    audio: Floats  # (samples,) at `RATE`

    @property
    def seconds(self) -> float:
        return len(self.audio) / RATE


def spans_of(turns: Iterable[Turn]) -> list[Turn]:
    """One person's turns with their margins."""
    wider = (Turn(max(0, x.start - _MARGIN_SECONDS), x.end + _MARGIN_SECONDS, 0) for x in turns)
    return list(timeline_of(1, wider, pause=0.01).turns)


def windows_of(stream: Stream, spans: Sequence[Turn]) -> Iterator[list[Clip]]:
    window: list[Clip] = []
    for clip in _clips(stream, spans):
        if window and sum(x.seconds for x in (*window, clip)) > _WINDOW_SECONDS:
            yield window
            window = []
        window.append(clip)
    if window:
        yield window


def joined(window: Sequence[Clip]) -> Floats:
    """At a peak of a half, since Whisper's features depend on the level."""
    audio = np.concatenate([clip.audio for clip in window])
    return np.asarray(audio * (0.5 / np.abs(audio).max()), np.float32)


def in_pieces(audio: Floats, start: float, end: float) -> Iterator[tuple[float, float]]:
    """A stretch of a window, cut in its pauses. Whisper would skip the same audio again."""
    while end - start > _PIECE_SECONDS + 1:
        piece = audio[None, round(start * RATE) :][:, : _PIECE_SECONDS * RATE]
        yield start, (start := start + _quietest(piece, RATE) / RATE)
    yield start, end


def placed(words: Sequence[Word], window: Sequence[Clip]) -> Iterator[Word]:
    """On the stems' time, each within one clip. A word's start takes in any pause before it."""
    edges = np.cumsum([0, *(clip.seconds for clip in window)])
    spoken = [word for word in words if word.is_spoken]
    for word, index in zip(spoken, _clips_of(spoken, edges), strict=True):
        clip, offset = window[index], edges[index]
        end = float(np.clip(word.end - offset, _SHORTEST_WORD_SECONDS, clip.seconds))
        length = np.clip(word.end - word.start, _SHORTEST_WORD_SECONDS, _LONGEST_WORD_SECONDS)
        start = max(0.0, end - float(length))
        around = slice(max(0, round((start - 0.1) * RATE)), round((end + 0.1) * RATE))
        power = float(np.square(clip.audio[around], dtype=float).mean())
        yield word._replace(start=clip.start + start, end=clip.start + end, power=power)


def _clips_of(words: Sequence[Word], edges: Floats) -> list[int]:
    """Whisper's times are a little off, so at a seam a sentence keeps its first and last word."""
    times = [max((x.start + x.end) / 2, x.end - _SHORTEST_WORD_SECONDS) for x in words]
    clips = np.searchsorted(edges[1:-1], times, "right").tolist()
    ends = [ends_a_sentence(word.text) for word in words]
    for n in range(1, len(words)):
        is_late = clips[n] > clips[n - 1] and times[n] - edges[clips[n]] < _SEAM_SECONDS
        is_last = n + 1 < len(words) and clips[n + 1] > clips[n]
        is_early = is_last and edges[clips[n] + 1] - times[n] < _SEAM_SECONDS
        if is_late and ends[n] and not ends[n - 1]:
            clips[n] -= 1
        elif is_early and ends[n - 1] and not ends[n]:
            clips[n] += 1
    return list(clips)


def _clips(stream: Stream, spans: Sequence[Turn]) -> Iterator[Clip]:
    rate, longest = stream.rate, _WINDOW_SECONDS * stream.rate
    bounds = [(round(span.start * rate), round(span.end * rate)) for span in spans]
    for (first, _), blocks in zip(bounds, in_spans(stream.read(), bounds), strict=True):
        held, start = np.zeros((stream.channels, 0), np.float32), first
        for block in blocks:
            held = np.concatenate([held, block], axis=1)
            while held.shape[1] > longest:
                cut = _quietest(held[:, :longest], rate)
                yield from _clip(held[:, :cut], start, rate)
                held, start = held[:, cut:], start + cut
        yield from _clip(held, start, rate)


def _quietest(audio: Floats, rate: int) -> int:
    """Where near its end a long turn is cut."""
    step = round(_CUT_STEP_SECONDS * rate)
    steps = round(_CUT_WITHIN_SECONDS / _CUT_STEP_SECONDS)
    powers = np.square(audio[:, -steps * step :], dtype=float).reshape(-1, steps, step).sum((0, 2))
    return int(audio.shape[1]) - (steps - int(powers.argmin())) * step + step // 2


def _clip(audio: Floats, start: int, rate: int) -> Iterator[Clip]:
    """Of the loudest channel; nothing, if it is silent."""
    if audio.shape[1] > _CUT_STEP_SECONDS * rate and (powers := audio.var(1, float)).max() > TINY:
        channel = audio[powers.argmax()]
        yield Clip(start / rate, resample(channel - channel.mean(), rate, RATE))
