"""A recording as the passes see it: checked, free of offset, and scaled to a peak of 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdld_sep.arrays import Blocks, Floats, Integers
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import InputError
from mdld_sep.limits import MAX_CHANNELS, MAX_PEAK, MAX_RATE, MIN_PEAK, MIN_RATE, MIN_SECONDS
from mdld_sep.settings.schema import InputSettings

BLOCK_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Stream:
    """Audio that can be read from its start any number of times."""

    read: Callable[[], Blocks]  # gives (channels, samples) blocks
    rate: int
    channels: int
    lossy: bool = False  # whether its coding has blurred the quiet parts


@dataclass(frozen=True, eq=False)
class Recording:
    stream: Stream
    samples: int
    peak: float
    covariance: Floats  # (channels, channels) of the normalised signal, as surveyed
    offset: Floats  # (all channels,): the DC offset that is set aside, or zeros
    channels: Integers  # the indices of the channels in use

    @property
    def rate(self) -> int:
        return self.stream.rate

    def normalise(self, block: Floats) -> Floats:
        """The channels in use of one of the stream's blocks, as float32 (channels, samples)."""
        normalised = np.empty((len(self.channels), block.shape[1]), np.float32)
        for row, channel in zip(normalised, self.channels, strict=True):
            offset = self.offset[channel]
            np.multiply(block[channel] - offset if offset else block[channel], 1 / self.peak, row)
        return normalised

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
        return resized(map(self.normalise, self.stream.read()), size)


def array_stream(audio: Floats, rate: int) -> Stream:
    """A stream over (samples, channels)."""
    starts = range(0, len(audio), BLOCK_SAMPLES)
    return Stream(lambda: (audio[i : i + BLOCK_SAMPLES].T for i in starts), rate, audio.shape[1])


def survey(stream: Stream, settings: InputSettings) -> Recording:
    """Read `stream` once to measure it, and refuse what cannot be separated."""
    _check_layout(stream)
    samples, sums, products = 0, np.zeros(stream.channels), np.zeros((stream.channels,) * 2)
    lows, highs = np.full(stream.channels, np.inf), np.full(stream.channels, -np.inf)
    for narrow in stream.read():
        block = np.ascontiguousarray(narrow, dtype=np.float64)
        lows, highs = np.minimum(lows, block.min(axis=1)), np.maximum(highs, block.max(axis=1))
        if not np.all((lows >= -MAX_PEAK) & (highs <= MAX_PEAK)):
            first = samples + np.argmin((np.abs(block) <= MAX_PEAK).all(axis=0))
            raise InputError(
                f"has a sample that is NaN, infinite or above {MAX_PEAK:g} at "
                f"{first / stream.rate:.3f} s; repair it or export it again"
            )
        samples += block.shape[1]
        sums += block.sum(axis=1)
        products += block @ block.T
    if samples < MIN_SECONDS * stream.rate:
        length = f"too short ({samples / stream.rate:.3f} s)" if samples else "empty"
        raise InputError(f"is {length}; give at least {MIN_SECONDS} s of audio")
    if (highs - lows).max() < MIN_PEAK:
        raise InputError("is silent throughout; check how it was exported")
    means = sums / samples
    covariance = products / samples - np.outer(means, means)
    has_offset = means @ means > settings.offset_threshold**2 * np.trace(covariance)
    offset = means * has_offset
    peak = float(np.maximum(highs - offset, offset - lows).max())
    live = _live_channels(covariance, settings)
    return Recording(stream, samples, peak, covariance[np.ix_(live, live)] / peak**2, offset, live)


def _check_layout(stream: Stream) -> None:
    if stream.channels < 2:
        raise InputError("is mono; sources are told apart by position, so give 2 or more channels")
    if stream.channels > MAX_CHANNELS:
        raise InputError(f"has {stream.channels} channels; keep at most {MAX_CHANNELS} of them")
    if not MIN_RATE <= stream.rate <= MAX_RATE:
        raise InputError(
            f"has a rate of {stream.rate} Hz; resample it to between {MIN_RATE} and {MAX_RATE} Hz"
        )


def _live_channels(covariance: Floats, settings: InputSettings) -> Integers:
    powers = np.diag(covariance)
    loudest = int(np.argmax(powers))
    silence = powers[loudest] * 10 ** (settings.silence_db / 10)
    live = np.flatnonzero(powers > silence)
    advice = "so it is really mono and its sources have no positions; use the multichannel mix"
    if len(live) < 2:
        raise InputError(f"only channel {loudest + 1} has sound, {advice}")
    differences = powers + powers[loudest] - 2 * covariance[loudest]
    if np.all(differences[live] <= silence):
        raise InputError(f"its channels are identical, {advice}")
    return live
