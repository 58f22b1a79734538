"""A recording as the passes see it: checked, free of offset, and scaled to a peak of 1."""

import hashlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats, Integers
from mdld_sep.core.errors import InputError
from mdld_sep.dsp.streaming import resized, stretch

BLOCK_SAMPLES = 1 << 16
_ENERGY_STRIDE = 7  # every so many samples are enough to follow the energy


@dataclass(frozen=True)
class Stream:
    """Audio that can be read from its start any number of times."""

    read: Callable[[], Blocks]  # gives (channels, samples) blocks
    rate: int
    channels: int
    lossy: bool = False  # whether its coding has blurred the quiet parts
    padded: bool = (
        False  # whether silence stands in for recorders that were not yet, or no more, on
    )
    names: tuple[str, ...] = ()  # of the channels as the user knows them, unless by their numbers

    def through(self, change: Callable[[Blocks], Blocks]) -> "Stream":
        """With its blocks changed each time that they are read."""
        return replace(self, read=lambda: change(self.read()))

    def name_of(self, channel: int) -> str:
        return self.names[channel] if self.names else f"channel {channel + 1}"


@dataclass(frozen=True)
class Failure:
    """A channel that is dead between two samples. In a panned mix that is no fault."""

    channel: int
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Recording:
    stream: Stream
    samples: int
    peak: float
    covariance: Floats  # (channels, channels) of the normalised signal, as surveyed
    offset: Floats  # (all channels,): the DC offset that is set aside, or zeros
    channels: Integers  # the indices of the channels in use
    ceilings: tuple[float, float] | None = None  # the levels at which it is clipped, if it is
    failures: tuple[Failure, ...] = ()
    mixes: tuple[tuple[int, Floats], ...] = ()  # channels not in use, as gains on all channels
    mono_because: str = "is mono"  # in words, if it has one channel in use

    @property
    def rate(self) -> int:
        return self.stream.rate

    @property
    def is_mono(self) -> bool:
        return len(self.channels) == 1

    @property
    def loudest(self) -> int:
        """Among the channels in use."""
        return int(self.covariance.diagonal().argmax())

    def loudest_channel(self) -> Blocks:
        return (block[self.loudest] for block in self.read())

    def main_component(self) -> Blocks:
        """The one mix of its channels that holds the most power."""
        axis = np.linalg.eigh(self.covariance)[1][:, -1].astype(np.float32)
        return (axis @ block for block in self.read())

    @property
    def fingerprint(self) -> str:
        """Equal for the same sound at any gain, as surveyed."""
        numbers = " ".join(f"{value:.4e}" for value in self.covariance.ravel())
        return hashlib.sha256(f"{self.rate} {self.samples} {numbers}".encode()).hexdigest()[:16]

    def name_of(self, channel: int) -> str:
        return self.stream.name_of(channel)

    def normalise(self, block: Floats) -> Floats:
        """The channels in use of one of the stream's blocks, as float32 (channels, samples)."""
        normalised = np.empty((len(self.channels), block.shape[1]), np.float32)
        for row, channel in zip(normalised, self.channels, strict=True):
            offset = self.offset[channel]
            np.multiply(block[channel] - offset if offset else block[channel], 1 / self.peak, row)
        return normalised

    def read(self) -> Blocks:
        """The normalised signal."""
        return map(self.normalise, self.stream.read())

    def through(self, change: Callable[[Blocks], Blocks]) -> "Recording":
        return replace(self, stream=self.stream.through(change))

    def in_all_channels(self, directions: Floats) -> Floats:
        """Widen (directions, channels in use) with zeros for the silent channels."""
        widened = np.zeros((len(directions), self.stream.channels))
        widened[:, self.channels] = directions
        return widened

    def window_count(self, seconds: float) -> int:
        return max(1, round(self.samples / (seconds * self.rate)))

    def windows(self, seconds: float) -> Blocks:
        """The normalised signal in equal pieces, each as near to this length as can be."""
        size = -(-self.samples // self.window_count(seconds))
        return resized(self.read(), size)

    def loud_windows(self, seconds: float, most: int) -> Blocks:
        """Windows spread evenly over the energy, so that none is spent on silence."""
        if self.window_count(seconds) <= most:
            yield from self.windows(seconds)
            return
        step = np.trace(self.covariance) * self.samples * self.peak**2 / most
        blocks, heard = self.stream.read(), step / 2
        for block in blocks:
            some = block[self.channels, ::_ENERGY_STRIDE] - self.offset[self.channels, None]
            heard += _ENERGY_STRIDE * float(np.vdot(some, some))
            if heard >= step:
                following = itertools.islice(blocks, int(seconds * self.rate / block.shape[1]))
                yield np.concatenate([self.normalise(x) for x in (block, *following)], axis=1)
                heard %= step


def array_stream(audio: Floats, rate: int) -> Stream:
    """A stream over (samples, channels)."""
    starts = range(0, len(audio), BLOCK_SAMPLES)
    return Stream(lambda: (audio[i : i + BLOCK_SAMPLES].T for i in starts), rate, audio.shape[1])


def chosen_stretch(stream: Stream, start: float, end: float | None) -> Stream:
    """From `start` to `end` seconds, each rounded to a sample."""
    if end is not None and end <= start:
        raise InputError(f"the end, {end:g} s, must come after the start, {start:g} s")
    first, last = round(start * stream.rate), None if end is None else round(end * stream.rate)

    def read() -> Blocks:
        done = 0

        def measured() -> Blocks:
            nonlocal done
            for block in stream.read():
                done += block.shape[1]
                yield block

        yield from stretch(measured(), first, last)
        if 0 < done <= first:
            raise InputError(f"ends at {done / stream.rate:.2f} s, before the start at {start:g} s")

    return replace(stream, read=read) if first or last is not None else stream
