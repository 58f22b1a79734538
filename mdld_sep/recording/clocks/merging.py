"""Several files as the channels of one recording, on the first one's clock."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import note, warn
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.streaming import resized, silence
from mdld_sep.recording.recording import BLOCK_SAMPLES, Stream

_UNNOTICED_SECONDS = 0.02  # by which editors' exports may differ
_MOST_CODEC_PADDING = 2304  # samples that a lossy encoder may add: two frames of MP3


@dataclass(frozen=True)
class Placement:
    """How one file was put on the result's time line."""

    offset_seconds: float = 0.0  # from the result's start to its own
    drift_ppm: float = 0.0  # by which its clock runs fast
    gaps: tuple[tuple[float, float], ...] = ()  # its own time, and the silence put there


def on_the_clock(stream: Stream, placement: Placement, rate: int) -> Blocks:
    def mended() -> Blocks:
        gaps = [(round(x * stream.rate), round(y * stream.rate)) for x, y in placement.gaps]
        done = resume = 0
        for block in stream.read():
            end = done + block.shape[1]
            while gaps and gaps[0][0] < end:
                at, size = gaps.pop(0)
                yield block[:, max(0, resume - done) : max(0, at - done)]
                yield from silence(stream.channels, size)
                resume = at + max(0, -size)
            yield block[:, max(0, resume - done) :]
            done = end

    yield from silence(stream.channels, round(placement.offset_seconds * rate))
    yield from resampled(
        mended(), stream.rate * (1 + placement.drift_ppm / 1e6), rate, stream.channels
    )


def in_series(streams: Sequence[Stream], silences: Sequence[float]) -> Stream:
    """One after the other, each after its seconds of silence. They have one rate and layout."""

    def parts() -> Blocks:
        for stream, seconds in zip(streams, silences, strict=True):
            yield from silence(stream.channels, round(seconds * stream.rate))
            yield from stream.read()

    lossy = any(x.lossy for x in streams)
    return replace(streams[0], read=lambda: resized(parts(), BLOCK_SAMPLES), lossy=lossy)


def merged(
    streams: Sequence[Stream],
    names: Sequence[object],
    placements: Sequence[Placement],
    may_differ: bool = False,
) -> Stream:
    """From the earliest start to the latest end. Unless lengths `may_differ`, it warns of that."""
    rate, moved = streams[0].rate, any(each != Placement() for each in placements)

    def read() -> Blocks:
        lengths = np.zeros(len(streams), int)
        placed = (
            resized(on_the_clock(*x, rate), BLOCK_SAMPLES)
            for x in zip(streams, placements, strict=True)
        )
        for blocks in itertools.zip_longest(*placed):
            parts = [
                np.empty((stream.channels, 0), "f") if block is None else block
                for stream, block in zip(streams, blocks, strict=True)
            ]
            lengths += (sizes := [part.shape[1] for part in parts])
            yield np.concatenate([np.pad(x, ((0, 0), (0, max(sizes) - x.shape[1]))) for x in parts])
        slack = max(_MOST_CODEC_PADDING * lossy, _UNNOTICED_SECONDS * rate)
        if (missing := np.ptp(lengths)) > slack:
            (note if moved or may_differ else warn)(
                f"{names[int(lengths.argmin())]} is {missing / rate:.3f} s "
                f"shorter than {names[int(lengths.argmax())]}, so it is padded with silence"
            )

    channels, lossy = sum(x.channels for x in streams), any(x.lossy for x in streams)
    return Stream(read, rate, channels, lossy, padded=moved)
