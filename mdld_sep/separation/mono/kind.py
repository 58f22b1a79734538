"""One channel, as a `Kind`: each moment goes to whoever speaks then."""

import numpy as np

from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.shares import gains_at, shares_of
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.kind import Kind
from mdld_sep.separation.mono.locating import locate, locate_by_turns
from mdld_sep.separation.mono.model import (
    MonoModel,
    fields,
    mono_gains,
    restore,
    timeline_in,
)
from mdld_sep.separation.passes import Estimates, Segment, Segments, segments_of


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
