"""A recording as the passes see it: checked, free of offset, and scaled to a peak of 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.arrays import Blocks, Floats, Integers
from mdld_sep.blocks.clipping import Clipping, without_clipped
from mdld_sep.blocks.streaming import resized, stretch
from mdld_sep.errors import InputError
from mdld_sep.limits import MAX_CHANNELS, MAX_PEAK, MAX_RATE, MIN_PEAK, MIN_RATE, MIN_SECONDS
from mdld_sep.settings.schema import InputSettings

BLOCK_SAMPLES = 1 << 16
_STEADY = 2  # noise is never this much above its mean power in a block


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
    ceilings: tuple[float, float] | None = None  # the levels at which it is clipped, if it is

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

    def read(self) -> Blocks:
        """The normalised signal."""
        return map(self.normalise, self.stream.read())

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


def array_stream(audio: Floats, rate: int) -> Stream:
    """A stream over (samples, channels)."""
    starts = range(0, len(audio), BLOCK_SAMPLES)
    return Stream(lambda: (audio[i : i + BLOCK_SAMPLES].T for i in starts), rate, audio.shape[1])


def unclipped(recording: Recording) -> Recording:
    """The recording with its clipped moments faded out, for locating."""
    if (ceilings := recording.ceilings) is None:
        return recording
    stream = recording.stream

    def read() -> Blocks:
        return (without_clipped(x, ceilings, recording.offset, stream.rate) for x in stream.read())

    return replace(recording, stream=replace(stream, read=read))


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


def survey(stream: Stream, settings: InputSettings) -> Recording:
    """Read `stream` once to measure it, and refuse what cannot be separated."""
    _check_layout(stream)
    samples, sums, products = 0, np.zeros(stream.channels), np.zeros((stream.channels,) * 2)
    lows, highs = np.full(stream.channels, np.inf), np.full(stream.channels, -np.inf)
    gaps, clipping = np.zeros_like(products), Clipping()
    for narrow in stream.read():
        block = np.ascontiguousarray(narrow, dtype=np.float64)
        least, most = block.min(axis=1), block.max(axis=1)
        lows, highs = np.minimum(lows, least), np.maximum(highs, most)
        if not np.all((lows >= -MAX_PEAK) & (highs <= MAX_PEAK)):
            first = samples + np.argmin((np.abs(block) <= MAX_PEAK).all(axis=0))
            raise InputError(
                f"has a sample that is NaN, infinite or above {MAX_PEAK:g} at "
                f"{first / stream.rate:.3f} s; repair it or export it again"
            )
        samples += block.shape[1]
        sums += block.sum(axis=1)
        products += (own := block @ block.T)
        gaps = np.maximum(gaps, _differences(own) / max(block.shape[1], stream.rate // 10))
        clipping.add(block, least, most)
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
    live = _live_channels(covariance, gaps, settings)
    ceilings = clipping.ceilings(settings.clipped_share, samples * len(live))
    in_use = covariance[np.ix_(live, live)] / peak**2
    return Recording(stream, samples, peak, in_use, offset, live, ceilings)


def _check_layout(stream: Stream) -> None:
    if stream.channels < 2:
        raise InputError(
            "is mono; sources are told apart by position, so give 2 or more channels, "
            "or --merge one file for each microphone"
        )
    if stream.channels > MAX_CHANNELS:
        raise InputError(f"has {stream.channels} channels; keep at most {MAX_CHANNELS} of them")
    if not MIN_RATE <= stream.rate <= MAX_RATE:
        raise InputError(
            f"has a rate of {stream.rate} Hz; resample it to between {MIN_RATE} and {MAX_RATE} Hz"
        )


def _differences(products: Floats) -> Floats:
    """The power of the difference of each two channels."""
    return np.asarray(np.diag(products) + np.diag(products)[:, None] - 2 * products)


def _live_channels(covariance: Floats, gaps: Floats, settings: InputSettings) -> Integers:
    """`gaps` are the `_differences` at their loudest."""
    powers = np.diag(covariance)
    loudest = int(np.argmax(powers))
    silence = powers[loudest] * 10 ** (settings.silence_db / 10)
    live = np.flatnonzero(powers > silence)
    advice = "so it is really mono and its sources have no positions; use the multichannel mix"
    if len(live) < 2:
        raise InputError(f"only channel {loudest + 1} has sound, {advice}")
    differences, gaps = _differences(covariance)[loudest, live], gaps[loudest, live]
    if np.all(differences <= silence):
        raise InputError(f"its channels are identical, {advice}")
    faint = powers[loudest] * 10 ** (settings.twin_db / 10)
    if np.all((differences <= faint) & (gaps <= _STEADY * differences + silence)):
        raise InputError(
            "its channels differ only by faint, steady noise such as dither, so it is mono in "
            "effect and its sources have no positions; use the multichannel mix"
        )
    return live
