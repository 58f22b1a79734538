"""Who speaks when within each window of ten seconds, by the segmentation network."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Blocks, Floats, Masks
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.streaming import resized
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.segmentation import (
    FIRST_CENTRE,
    FRAME_SAMPLES,
    RATE,
    WINDOW_SAMPLES,
    Segmenter,
)

FRAME_SECONDS = FRAME_SAMPLES / RATE
_HOP_FRAMES = 148  # 2.5 s
_LEAST_SECONDS, _AMPLE_SECONDS = 0.3, 2.0  # of a speaker in a window


@dataclass(frozen=True, eq=False)
class Window:
    first: int  # its first frame. Frames are centred FRAME_SECONDS apart from 0.
    speaking: Masks  # (3, frames). Its speakers are not those of any other window.

    @property
    def frames(self) -> slice:
        return slice(self.first, self.first + self.speaking.shape[1])

    @property
    def alone(self) -> Masks:
        return alone_in(self.speaking)


def windows_in(
    channel: Blocks, rate: float, segmenter: Segmenter, workers: Workers
) -> list[Window]:
    """From blocks of (samples,)."""

    def heard(piece: tuple[int, Floats]) -> Window:
        first, signal = piece
        padded = np.pad(signal / (np.abs(signal).max() + TINY), (0, WINDOW_SAMPLES - len(signal)))
        speaking = segmenter(padded)[:, : len(signal) // FRAME_SAMPLES]
        return Window(first + round(FIRST_CENTRE / FRAME_SAMPLES), speaking)

    blocks = resampled((block[None] for block in channel), rate, RATE, 1)
    return list(workers.map(heard, _sliding(blocks)))


def _sliding(blocks: Blocks) -> Iterator[tuple[int, Floats]]:
    """Each window's first frame and its samples. The last may be short."""
    hop, first, held = _HOP_FRAMES * FRAME_SAMPLES, 0, np.zeros(0, np.float32)
    for block in resized(blocks, hop):
        held = np.concatenate([held, block[0]])
        if len(held) > WINDOW_SAMPLES:
            yield first, held[:WINDOW_SAMPLES]
            first, held = first + _HOP_FRAMES, held[hop:]
    yield first, held


def alone_in(speaking: Masks) -> Masks:
    """Of (speakers, frames): where each is the only one."""
    return np.asarray(speaking & (speaking.sum(axis=0) == 1))


def apartness(windows: list[Window], one: Masks, other: Masks) -> float:
    """How often the network hears two sets of frames as different speakers, from −0.5 to 0.5.

    It is 0 if they never share a window.
    """
    same = total = 0.0
    own = (one & ~other).astype(np.float32), (other & ~one).astype(np.float32)
    for window in windows:
        first, second = (window.alone @ x[window.frames] * FRAME_SECONDS for x in own)
        if (weight := min(first.sum(), second.sum(), _AMPLE_SECONDS)) > _LEAST_SECONDS:
            same += weight * (first @ second) / (first.sum() * second.sum())
            total += weight
    return 0.5 - (same + _AMPLE_SECONDS / 2) / (total + _AMPLE_SECONDS)


def overlap_in(windows: list[Window]) -> float:
    """The share of the talk in which two speak at once."""
    talkers = np.concatenate([window.speaking.sum(axis=0, dtype=np.int8) for window in windows])
    return int(np.sum(talkers > 1)) / max(1, int(np.sum(talkers > 0)))
