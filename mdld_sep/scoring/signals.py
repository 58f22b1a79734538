"""Signals to be scored, read in blocks, and what one pass over each shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_CHANNELS
from mdld_sep.dsp.streaming import resized, stretch

_SURVEY_SAMPLES = 1 << 15


@dataclass(frozen=True, eq=False)
class Track:
    name: str  # for notes, such as "reference bass.wav"
    read: Callable[[], Blocks]  # gives (channels, samples) blocks
    samples: int
    products: Floats  # (channels, channels): the sum of x xᵀ
    loudest: int = 0  # the middle of its loudest moment

    @property
    def channels(self) -> int:
        return len(self.products)

    @property
    def energy(self) -> float:
        return float(np.trace(self.products))


def surveyed(name: str, read: Callable[[], Blocks], channels: int) -> Track:
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"{name} has {channels} channels, not 1 to {MAX_CHANNELS}")
    products, samples, loudest = np.zeros((channels, channels)), 0, (0.0, 0)
    for narrow in resized(read(), _SURVEY_SAMPLES):
        block = np.ascontiguousarray(narrow, float)
        with np.errstate(invalid="ignore", over="ignore"):
            own = block @ block.T
        if not np.isfinite(own).all():
            raise InputError(f"{name} has NaN or infinite samples; repair it or export it again")
        loudest = max(loudest, (float(np.trace(own)), samples + block.shape[1] // 2))
        products, samples = products + own, samples + block.shape[1]
    return Track(name, read, samples, products, loudest[1])


def excerpt(track: Track, start: int, samples: int) -> Track:
    """Silence stands in before the track's start and after its end. `products` are kept."""

    def read() -> Blocks:
        done = min(max(0, -start), samples)
        yield np.zeros((track.channels, done))
        if done < samples:
            for block in stretch(track.read(), max(0, start), start + samples):
                done += block.shape[1]
                yield block
        yield np.zeros((track.channels, samples - done))

    return replace(track, read=read, samples=samples, loudest=track.loudest - start)


def turned(track: Track, matrix: Floats) -> Track:
    """Through an (outputs, channels) matrix."""
    products = matrix @ track.products @ matrix.T
    return replace(
        track, read=lambda: (matrix @ block for block in track.read()), products=products
    )


def main_axis(products: Floats) -> Floats:
    """(1, channels). A plain sum of the channels would lose a source in anti-phase."""
    axis: Floats = np.linalg.eigh(products)[1][:, -1:].T
    return -axis if axis.sum() < 0 else axis


def to_mono(track: Track) -> Track:
    return turned(track, main_axis(track.products)) if track.channels > 1 else track


def summed(name: str, tracks: Sequence[Track]) -> Track:
    """Of equal shapes. Its `products` are only a guide."""

    def read() -> Blocks:
        return (np.sum(parts, axis=0, dtype=float) for parts in in_step(tracks, _SURVEY_SAMPLES))

    return Track(name, read, tracks[0].samples, np.sum([x.products for x in tracks], axis=0))


def in_step(tracks: Sequence[Track], size: int) -> Iterator[tuple[Floats, ...]]:
    return zip(*(resized(track.read(), size) for track in tracks), strict=True)


def whole(track: Track) -> Floats:
    """(channels, samples)."""
    return np.concatenate(list(track.read()), axis=1, dtype=float)
