"""Microphones that fail for a while: they give nothing, or only hiss, while others hear sound."""

import math
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import TINY, Blocks, Floats, Integers, Masks, runs_of
from mdld_sep.core.doubts import Cause, Doubt
from mdld_sep.core.errors import warn
from mdld_sep.core.wording import clock_time
from mdld_sep.recording.recording import Failure, Recording

_PIECE_SECONDS = 0.04
_LEAST_PIECES = 6
_HISS_RANGE = 6  # hiss stays within this factor of its lowest power
_DEAD_POWER_RATIO = 1e-3  # of what the others hear meanwhile, each against its own mean
_LEAST_SOUNDING_POWER = 0.02  # of their mean
_MOST_TIME_ABOVE_HISS = 0.3  # of the time that it is drowned, in which it still follows the others
_MOST_LOST = 0.6  # of the time; beyond it, too little would be left to locate from
_FADE_SECONDS = 0.12  # a quick fade reaches all microphones at once, like a source with no delay


def piece_samples(rate: int) -> int:
    """A power of two, so that a block holds a whole number of pieces."""
    return 1 << round(math.log2(_PIECE_SECONDS * rate))


def piece_powers(block: Floats, size: int) -> Floats:
    """(channels, pieces) about each piece's mean, since a dead input may rest at any level."""
    pieces = block[:, : block.shape[1] // size * size].reshape(len(block), -1, size)
    powers = np.einsum("cpn,cpn->cp", pieces, pieces) / size - pieces.mean(axis=2) ** 2
    return np.asarray(np.maximum(powers, 0))


def find_failures(
    powers: Floats, channels: Integers, size: int, samples: int
) -> tuple[Failure, ...]:
    """From the `piece_powers` of these channels."""
    if powers.shape[1] < _LEAST_PIECES or len(channels) < 2:
        return ()
    relative, found = powers / (powers.mean(axis=1, keepdims=True) + TINY), []
    for row, channel in enumerate(channels.tolist()):
        own, others = relative[row], np.delete(relative, row, axis=0).max(axis=0)
        drowned = (own < _DEAD_POWER_RATIO * others) & (others > _LEAST_SOUNDING_POWER)
        if not drowned.any():
            continue
        hiss = np.quantile(own[drowned], 0.2) + 1e-12
        if (
            np.mean(own[drowned] > _HISS_RANGE * hiss) > _MOST_TIME_ABOVE_HISS
        ):  # it is quiet, but it hears
            continue
        for start, end in runs_of_hiss(own, hiss):
            during = others[start:end]
            if (
                drowned[start:end].sum() >= _LEAST_PIECES
                and hiss < _DEAD_POWER_RATIO * during.mean()
            ):
                last = samples if end == len(own) else (end + 1) * size
                found.append(Failure(channel, max(0, start - 1) * size, last))
    return tuple(sorted(found, key=lambda failure: failure.start))


def runs_of_hiss(powers: Floats, hiss: float) -> list[tuple[int, int]]:
    """The spans of frames in which a channel holds nothing but its own `hiss`."""
    return runs_of(powers <= _HISS_RANGE * hiss)


def working(recording: Recording, start: int, samples: int) -> Masks:
    """(channels in use, samples), from this sample on."""
    works = np.ones((len(recording.channels), samples), bool)
    for each in recording.failures:
        span = slice(max(0, each.start - start), max(0, each.end - start))
        works[recording.channels == each.channel, span] = False
    return works


def warn_of_failures(recording: Recording) -> None:
    left = ", and one microphone cannot separate" if len(recording.channels) == 2 else ""
    for channel in recording.channels:
        spans = [(x.start, x.end) for x in recording.failures if x.channel == channel]
        warn_of_dead_spans(recording, channel, spans, Doubt(Cause.FAILED, (), {"left": left}))


def warn_of_dead_spans(
    recording: Recording, channel: int, spans: list[tuple[int, int]], doubt: Doubt
) -> None:
    """`spans` are in samples."""
    if recording.stream.padded:  # a recorder that was not running has been named already
        spans = [(start, end) for start, end in spans if start and end < recording.samples]
    if spans:
        start, end = (clock_time(sample / recording.rate) for sample in spans[0])
        more = f" and {len(spans) - 1} more times" if spans[1:] else ""
        facts = {"channel": recording.name_of(channel), "start": start, "end": end, "more": more}
        warn(str(replace(doubt, facts={**doubt.facts, **facts})))


def while_all_work(recording: Recording, drop: bool = True) -> Recording:
    """For locating: silent wherever a microphone is dead, which would seem a place of its own.

    With `drop`, one that is dead most of the time is left out altogether.
    """
    warn_of_failures(recording)
    lost = np.zeros(recording.stream.channels)
    for each in recording.failures:
        lost[each.channel] += (each.end - each.start) / recording.samples
    sound = lost[recording.channels] < _MOST_LOST
    if drop and sound.sum() >= 2:
        covariance = recording.covariance[np.ix_(sound, sound)]
        recording = replace(recording, channels=recording.channels[sound], covariance=covariance)
    failures = [each for each in recording.failures if each.channel in recording.channels]
    fade, offset = round(_FADE_SECONDS * recording.rate), recording.offset[:, None]

    def muted(blocks: Blocks) -> Blocks:
        done = 0
        for block in blocks:
            places, done = np.arange(done, done + block.shape[1]), done + block.shape[1]
            for each in failures:
                if each.start - fade < done and each.end + fade > places[0]:
                    away = np.maximum(each.start - places, places - each.end).clip(0, fade) / fade
                    block = (block - offset) * np.sin(np.pi / 2 * away) ** 2 + offset  # noqa: PLW2901
            yield block

    heard = recording.samples - sum(each.end - each.start for each in failures)
    return recording.through(muted) if failures and heard > recording.rate else recording
