"""Turns that the user gave: whether they fit the audio, and which sources they are in."""

import itertools
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Masks
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline, timeline_of
from mdld_sep.core.wording import clock_time, listed
from mdld_sep.dsp.streaming import resized, with_margins
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Estimates
from mdld_sep.voices.bands import band_powers, voice_hop
from mdld_sep.voices.vad import speech_in

_SLACK_SECONDS = 0.5  # of a label's ends
_FRAMES, _MARGIN_FRAMES = 2000, 80  # at a time
_LEAST_AUDIBLE_POWER = 0.03  # of the mean power
_MOST_SPEECH_OUTSIDE = 0.12
_LEAST_OUTSIDE_SECONDS = 1.5
_MOST_SILENCE_INSIDE = 0.6
_LEAST_SINGLE_SPEAKER_SHARE = 0.3  # of the talk
_STEP_SECONDS, _LEAST_USED_SHARE = 0.1, 0.2  # the latter of the energy in a person's turns


def within(timeline: Timeline, recording: Recording) -> tuple[Timeline, tuple[Doubt, ...]]:
    """Cut to the audio's length. Everyone must have a turn in it."""
    seconds = recording.samples / recording.rate
    turns = [x._replace(end=min(x.end, seconds)) for x in timeline.turns if x.start < seconds]
    cut, end = (
        replace(timeline_of(timeline.people, turns), names=timeline.names),
        clock_time(seconds),
    )
    if absent := [
        x for x, talks in zip(cut.names, cut.talking_seconds(), strict=True) if not talks
    ]:
        raise InputError(
            f"ends at {end}, before any turn of {listed(absent)}; {Remedy.CHECK_TURNS.value}"
        )
    last = max(turn.end for turn in timeline.turns)
    facts = {"last": clock_time(last), "end": end}
    is_beyond = last > seconds + 2 * _SLACK_SECONDS
    return cut, (Doubt(Cause.TURNS_BEYOND, (Remedy.CHECK_TURNS,), facts),) if is_beyond else ()


def misfit(
    timeline: Timeline, recording: Recording, settings: Settings, workers: Workers
) -> tuple[Doubt, ...]:
    """Whether much speech has no turn, or much of the turns no sound."""
    hop, weights = voice_hop(recording.rate), networks_for(settings).small("speech")

    def heard(piece: tuple[Floats, slice]) -> Floats:
        signal, core = piece
        powers = sum(band_powers(channel, recording.rate) for channel in signal[:2])
        both = np.array([np.sum(powers, axis=1), speech_in(np.asarray(powers), weights)])
        return both[:, core.start // hop : core.stop and core.stop // hop]

    pieces = with_margins(recording.read(), _FRAMES * hop, _MARGIN_FRAMES * hop)
    levels, odds = np.hstack(list(workers.map(heard, pieces)))
    step, levels = hop / recording.rate, levels / (levels.mean() + TINY)
    times, is_speech = (
        (np.arange(len(odds)) + 0.5) * step,
        (odds > 0) & (levels > _LEAST_AUDIBLE_POWER),
    )
    outside = is_speech & ~timeline.speaking(times, _SLACK_SECONDS, _SLACK_SECONDS).any(axis=0)
    if outside.sum() > max(_MOST_SPEECH_OUTSIDE * is_speech.sum(), _LEAST_OUTSIDE_SECONDS / step):
        facts = {"share": outside.sum() / is_speech.sum(), "first": clock_time(times[outside][0])}
        return (Doubt(Cause.SPEECH_OUTSIDE, (Remedy.CHECK_TURNS,), facts),)
    inside = timeline.speaking(times).any(axis=0)
    silent = np.sum(inside & (odds < 0) & (levels < _LEAST_AUDIBLE_POWER)) / max(1, inside.sum())
    if silent > _MOST_SILENCE_INSIDE:
        return (Doubt(Cause.TURNS_SILENT, (Remedy.CHECK_TURNS,), {"share": silent}),)
    return ()


def quick(settings: Settings) -> Settings:
    """For estimates that only serve to match sources with turns."""
    return replace(settings, method="wiener", output=replace(settings.output, turns=False))


def are_mostly_at_once(timeline: Timeline) -> bool:
    """Then the turns say too little of who is who for a room to be fitted to them."""
    times = np.arange(0, max(turn.end for turn in timeline.turns), _STEP_SECONDS)
    at_once = timeline.speaking(times).sum(axis=0)
    return bool(np.sum(at_once == 1) < _LEAST_SINGLE_SPEAKER_SHARE * np.sum(at_once > 0))


def check_told_apart(timeline: Timeline, uses: Masks) -> None:
    """Refuse turns that would put sources which were apart together in several files."""
    times = np.arange(0, max(turn.end for turn in timeline.turns), _STEP_SECONDS)
    speaking = timeline.speaking(times).astype(int)
    at_once = speaking @ speaking.T
    for one, other in itertools.combinations(range(timeline.people), 2):
        is_seldom_alone = (
            at_once[one, other]
            > (1 - _LEAST_SINGLE_SPEAKER_SHARE) * at_once.diagonal()[[one, other]].min()
        )
        are_apart = np.sum(uses[one] | uses[other]) > 1 and np.any(uses[one] & uses[other])
        if is_seldom_alone and are_apart and are_mostly_at_once(timeline):
            raise InputError(
                f"{timeline.names[one]} and {timeline.names[other]} nearly always sound at once, "
                "so the turns cannot tell whose source is whose; to move turns between the files "
                "of a result, use mdld-sep edit RESULT --turns-from"
            )


def sources_matched(timeline: Timeline, estimates: Estimates) -> list[int]:
    """For each person, a source of their own: the one that is loud when they speak."""
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415 - slow to import

    powers, speaking = _powers_and_turns(timeline, estimates)
    levels = np.sqrt(powers) / (np.sqrt(powers).mean(axis=0) + TINY)
    return list(linear_sum_assignment(speaking @ (levels - 1), maximize=True)[1].tolist())


def _powers_and_turns(timeline: Timeline, estimates: Estimates) -> tuple[Floats, Masks]:
    """(steps, sources), and (people, steps)."""
    size = round(_STEP_SECONDS * estimates.recording.rate)
    pieces = resized((segment.audio for segment in estimates.segments), size)
    powers = np.array([np.square(x).reshape(len(x), -1).sum(axis=1) for x in pieces], float)
    times = (np.arange(len(powers)) + 0.5) * size / estimates.recording.rate
    return powers[:, : powers.shape[1] - estimates.has_noise], timeline.speaking(times)


def sources_used(timeline: Timeline, estimates: Estimates) -> Masks:
    """(people, sources): which hold much of the energy while that person speaks.

    A moment counts far less if several speak in it.
    """
    powers, speaking = _powers_and_turns(timeline, estimates)
    energies = (speaking / np.maximum(speaking.sum(axis=0), 1) ** 8) @ powers + TINY
    uses = (
        energies
        >= np.minimum(_LEAST_USED_SHARE * energies.sum(axis=1), energies.max(axis=1))[:, None]
    )
    return np.asarray(uses | ~uses.any(axis=0))  # a source that is nobody's goes with the turns
