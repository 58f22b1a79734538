"""One channel, as a `Kind`: each moment goes to whoever speaks then."""

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.shares import gains_at, shares_of
from mdld_sep.core.timeline.turns import Timeline, timeline_from
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.kind import Kind
from mdld_sep.separation.mono.model import (
    MonoModel,
    fields,
    mono_gains,
    mono_model,
    restore,
    timeline_in,
)
from mdld_sep.separation.passes import Estimates, Found, Segment, Segments, segments_of
from mdld_sep.voices.by_place import split_by_voice
from mdld_sep.voices.cells import cells_of

_STEP_SECONDS = 0.02
_LEAST_OVERLAP_TO_REPORT = 0.005


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    networks, seconds = networks_for(settings), recording.samples / recording.rate
    cells = cells_of(recording.loudest_channel(), recording.rate, networks, workers)
    speech = timeline_from(cells.speech[None] > 0, cells.step, seconds)
    told = split_by_voice(speech, cells, networks, sources)
    timeline = told.by_person(told.speakers) if told else speech
    if sources and timeline.people < sources:
        raise InputError(f"has too little speech to tell {sources} voices apart; leave out -n")
    if timeline.people > 1:
        note("mono is split by turns alone, so people who speak at once share a file just then")
    if speech.turns and not sources and settings.output.turns:
        note("voices that are alike may share a file; if so, give -n, or --turns-from")
    doubts = (Doubt(Cause.NO_SPEECH),) if settings.output.turns and not speech.turns else ()
    return Found(mono_model(timeline, recording), doubts=doubts, timeline=timeline)


def locate_by_turns(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> Found:
    times = np.arange(0, recording.samples / recording.rate, _STEP_SECONDS)
    at_once = timeline.speaking(times).sum(axis=0)
    if (share := np.sum(at_once > 1) / max(1, np.sum(at_once > 0))) >= _LEAST_OVERLAP_TO_REPORT:
        note(f"people speak at once in {share:.0%} of the talk; in mono that is in all their files")
    return Found(mono_model(timeline, recording), timeline=timeline)


def separate(
    recording: Recording, model: MonoModel, settings: Settings, workers: Workers
) -> Estimates:
    timeline, rate = timeline_in(model, recording), recording.rate
    shares = shares_of(timeline, np.ones(timeline.people, bool), recording.samples / rate)

    def segments() -> Segments:
        for part in segments_of(recording.read()):
            gains = gains_at(shares, part.start, part.audio.shape[1], rate)
            yield Segment(part.start, gains[:, None] * part.audio)

    return Estimates(segments(), recording, has_turns=True)


MONO = Kind(
    name="mono",
    mixing="",
    words="a mono recording",
    model_type=MonoModel,
    locate=locate,
    separate=separate,
    misfit=lambda *_: None,  # `timeline_in` refuses any other recording
    mono_gains=mono_gains,
    describe=lambda *_: "by turns",
    fields=fields,
    restore=restore,
    locate_by_turns=locate_by_turns,
    timeline_in=timeline_in,
    is_chosen_by_mixing=False,
    is_split_by_time=True,
)
