"""What a result's report is drawn from, with or without the input at hand."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdld_sep.core.errors import collect_warnings
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.files.reading import open_sound, open_stream
from mdld_sep.recording.files.stems import (
    MOST_CODED_CHANNELS,
    Target,
    gain_to_fit,
    peak_of,
    write_file,
)
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.recording import Recording, Stream
from mdld_sep.results.document import Result
from mdld_sep.results.editing.request import Tools
from mdld_sep.results.editing.sound import check_alike, sound_of, sum_of
from mdld_sep.results.record import REPORT, REPORT_MIXTURE, before_name
from mdld_sep.results.report import page
from mdld_sep.results.report.drawings import (
    Drawings,
    Sources,
    drawings_for,
    drawings_in,
    positions_key,
)


def write_report(draft: Path, result: Result, before: Result | None, tools: Tools) -> None:
    """With copies of the input for it to play, since that may move away, or not suit a browser."""
    present = set(before.stamps) if before else set()
    original = functools.cache(tools.original)

    def mixture() -> Stream:
        if known := original():
            return known.recording.stream
        return _mixture_of(result, REPORT_MIXTURE in present)

    tracks = [stem.role.index for stem in result.stems if stem.role.of == "track"]
    if REPORT_MIXTURE not in present:
        stream, known = mixture(), original()
        channels = list(range(stream.channels))
        if stream.channels > MOST_CODED_CHANNELS:
            channels = known.recording.channels[:2].tolist() if known else [0, 1]
        copies = {REPORT_MIXTURE: channels} | {before_name(x): [x] for x in tracks if known}
        gain = gain_to_fit(max(map(peak_of, stream.read())))
        for name, own in copies.items():
            target = Target("flac", 16, 1, stream.rate, len(own), Tags())
            write_file(
                _channels(stream, own).read, draft / name, result.record.samples, target, gain
            )

    def as_it_came(channel: int) -> Stream:
        if known := original():
            return _channels(known.recording.stream, [channel])
        return open_sound(result.folder / before_name(channel)).stream

    def recording() -> Recording | None:
        known = original()
        return known.recording if known else None

    has_copy = [x for x in tracks if before_name(x) in present or (draft / before_name(x)).exists()]
    befores = {channel: functools.partial(as_it_came, channel) for channel in has_copy}
    sources = Sources(mixture, befores, recording, None)
    if before is None and (known := original()):
        sources = replace(sources, points=known.points)
    earlier = drawings_in(result.folder / REPORT) if REPORT in present else {}
    with collect_warnings():  # all that there is to say of this audio has been said
        drawings = drawings_for(result, sources, earlier, tools.workers)
    page.write_report(draft / REPORT, result, drawings)


def _mixture_of(result: Result, has_copy: bool) -> Stream:
    if has_copy:
        return open_sound(result.folder / REPORT_MIXTURE).stream
    total = sum_of([sound_of(stem, result) for stem in result.parts])
    channels, gain = check_alike(result.parts), np.float32(result.record.gain)
    return Stream(lambda: (x / gain for x in total()), result.record.rate, channels)


def drawings_without_the_input(result: Result, known: Drawings, workers: Workers) -> Drawings:
    """Of the lanes alone, for the editor. Those that are `known`, or in the report, are reused."""
    earlier = drawings_in(result.folder / REPORT) if REPORT in result.stamps else {}
    copies = (x.role.index for x in result.stems if before_name(x.role.index) in result.stamps)
    befores = {x: functools.partial(open_stream, result.folder / before_name(x)) for x in copies}
    mixture = functools.partial(_mixture_of, result, REPORT_MIXTURE in result.stamps)
    with collect_warnings():
        sources = Sources(mixture, befores, lambda: None, None)
        return drawings_for(result, sources, earlier | known | {positions_key(result): {}}, workers)


def _channels(stream: Stream, channels: list[int]) -> Stream:
    return Stream(lambda: (block[channels] for block in stream.read()), stream.rate, len(channels))
