"""What the pipeline sees of a mono recording; kinds.py says what each name means."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.shares import gains_at, shares_of
from mdld_sep.core.timeline.turns import Timeline, timeline_from
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.mono import model as storing
from mdld_sep.separation.mono.model import MonoModel, mono_model, turns_of
from mdld_sep.separation.mono.model import fields as fields
from mdld_sep.separation.passes import Estimates, Found, Segment, Segments, segments_of
from mdld_sep.voices.cells import cells_of
from mdld_sep.voices.telling import told_by_voice

MIXING, WORDS = "mono", "a mono recording"
_STEP_SECONDS, _WORTH_SAYING = 0.02, 0.005


def owns(model: object) -> bool:
    return isinstance(model, MonoModel)


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    networks, seconds = networks_for(settings), recording.samples / recording.rate
    cells = cells_of(recording.loudest_channel(), recording.rate, networks, workers)
    speech = timeline_from(cells.speech[None] > 0, cells.step, seconds)
    told = told_by_voice(speech, cells, networks, sources)
    timeline = told.by_person(told.speakers) if told else speech
    if sources and timeline.people < sources:
        raise InputError(f"has too little speech to tell {sources} voices apart; leave out -n")
    if timeline.people > 1:
        note("mono is split by turns alone, so people who speak at once share a file just then")
    if speech.turns and not sources and settings.output.turns:
        note("voices that are alike may share a file; if so, give -n, or --turns-from")
    doubts = (Doubt(Cause.NO_SPEECH),) * (not speech.turns and settings.output.turns)
    return Found(_model(timeline, recording), doubts=doubts, timeline=timeline)


def locate_by_turns(recording: Recording, timeline: Timeline) -> Found:
    times = np.arange(0, recording.samples / recording.rate, _STEP_SECONDS)
    at_once = timeline.speaking(times).sum(axis=0)
    if (share := np.sum(at_once > 1) / max(1, np.sum(at_once > 0))) >= _WORTH_SAYING:
        note(f"people speak at once in {share:.0%} of the talk; in mono that is in all their files")
    return Found(_model(timeline, recording), timeline=timeline)


def _model(timeline: Timeline, recording: Recording) -> MonoModel:
    channel = np.eye(recording.stream.channels)[recording.channels[recording.loudest]]
    return mono_model(timeline, channel, recording.fingerprint)


def separate(
    recording: Recording, model: MonoModel, settings: Settings, workers: Workers
) -> Estimates:
    timeline, rate = turns_of(model, recording.fingerprint), recording.rate
    shares = shares_of(timeline, np.ones(timeline.people, bool), recording.samples / rate)

    def segments() -> Segments:
        for part in segments_of(recording.read()):
            gains = gains_at(shares, part.start, part.audio.shape[1], rate)
            yield Segment(part.start, gains[:, None] * part.audio)

    return Estimates(segments(), recording, has_turns=True)


def misfit(recording: Recording, model: Any, settings: Settings, workers: Workers) -> None:
    """`turns_of` refuses any other recording."""


def restore(summary: object, document: dict[str, Any]) -> MonoModel:
    return storing.restore(document)


def mono_gains(model: MonoModel) -> Floats:
    return model.means


def intensities(model: MonoModel) -> Floats:
    return model.means


def joined(model: MonoModel, groups: Sequence[Sequence[int]]) -> MonoModel:
    """The turns are kept as they were found."""
    return model


def describe(model: MonoModel, index: int) -> str:
    return "by turns"
