"""FFmpeg's loudness meter (ITU-R BS.1770), on blocks of one or two channels."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import av
import av.filter
import numpy as np

from mdld_sep.core.arrays import Blocks

_GATE_LUFS = -70  # the meter's reading of silence


@dataclass(frozen=True)
class Reading:
    loudness: float  # integrated, in LUFS; minus infinity if there is none
    true_peak: float  # as an amplitude; 0 unless it was asked for


def measure(blocks: Blocks, rate: int, channels: int, peaks: bool = False) -> Reading:
    meter = "ebur128", f"metadata=1:framelog=quiet:peak={'true' if peaks else 'none'}"
    said: dict[str, str] = {}
    # It reports every 100 ms. Silence after the end brings out the last peak, and is gated.
    tail = np.zeros((channels, rate // 10 if peaks else 0), np.float32)
    for frame in _filtered(itertools.chain(blocks, [tail]), rate, channels, [meter]):
        said = frame.metadata or said
    loudness = float(said.get("lavfi.r128.I", _GATE_LUFS))
    peak = max(float(said.get(f"lavfi.r128.true_peaks_ch{x}", 0)) for x in range(channels))
    return Reading(loudness if loudness > _GATE_LUFS else -math.inf, peak)


def _filtered(
    blocks: Blocks, rate: int, channels: int, chain: Sequence[tuple[str, str]]
) -> Iterator[av.AudioFrame]:
    graph, layout = av.filter.Graph(), "mono" if channels == 1 else "stereo"
    source = graph.add_abuffer(
        sample_rate=rate, format="fltp", layout=layout, time_base=Fraction(1, rate)
    )
    graph.link_nodes(source, *(graph.add(*each) for each in chain), graph.add("abuffersink"))
    graph.configure()
    done = 0
    for block in (block for block in blocks if block.shape[1]):
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block, np.float32), "fltp", layout)
        frame.sample_rate, frame.pts = rate, done
        done += block.shape[1]
        graph.push(frame)
        yield from _ready(graph)
    graph.push(None)
    yield from _ready(graph)


def _ready(graph: av.filter.Graph) -> Iterator[av.AudioFrame]:
    while True:
        try:
            frame = graph.pull()
        except (av.BlockingIOError, av.EOFError):
            return
        if isinstance(frame, av.AudioFrame):
            yield frame
