"""Which channels are microphones: those that the user picks, less time code and mixes."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings.lists import channel_indices
from mdld_sep.core.wording import counted
from mdld_sep.recording.recording import Recording, Stream

_MIX_DB, _LOSSY_MIX_DB = -40, -28  # what is left of a mix track once the others are taken from it
_MOST_RESIDUAL_OF_A_MIX = 0.1  # of its power, that may be left over the whole recording
_MOST_OTHER_GAIN_IN_A_COPY = 0.02  # in a copy, all other gains are under this share of the one
_WINDOW_SECONDS = 5
_CODE_HZ = 900, 2500  # linear time code is a square wave of 960 to 2400 Hz


def picked(stream: Stream, text: str | None) -> Stream:
    if text is None:
        return stream
    chosen = channel_indices(text)
    if max(chosen) >= stream.channels:
        has = counted(stream.channels, "channel")
        raise InputError(f"has {has}, but --channels names channel {max(chosen) + 1}")
    names = tuple(map(stream.name_of, chosen))
    return replace(
        stream, read=lambda: (x[chosen] for x in stream.read()), channels=len(chosen), names=names
    )


def time_code_seconds(block: Floats, rate: int) -> Floats:
    """(channels,): the block's length where it is a square wave at the pitch of time code."""
    some = block[:, : rate // 10] - block[:, : rate // 10].mean(axis=1, keepdims=True)
    squareness = np.abs(some).mean(axis=1) / (some.std(axis=1) + TINY)  # a sine has 0.9
    hertz = np.diff(some > 0, axis=1).sum(axis=1) / 2 * rate / some.shape[1]
    return np.asarray(
        ((squareness > 0.92) & (hertz > _CODE_HZ[0]) & (hertz < _CODE_HZ[1]))
        * block.shape[1]
        / rate
    )


def without_mixes(recording: Recording, keep: Integers | None = None) -> Recording:
    """Set aside each channel that is a sum of others, as a field recorder's mix track is.

    Only for microphones: the channels of a panned mix with few sources are such sums too.
    """
    channels, size = recording.channels, len(recording.channels)
    free = [x for x in range(size) if keep is None or channels[x] not in keep]
    if size < 3 or not free:
        return recording
    from scipy.optimize import nnls  # noqa: PLC0415 - stereo starts faster without it

    # Close microphones hear the same bass, so only the treble can tell.
    slopes = (np.diff(x).astype(float) for x in recording.loud_windows(_WINDOW_SECONDS, 2))
    products = sum((x @ x.T for x in slopes), np.zeros((size, size)))
    values, vectors = np.linalg.eigh(products)
    columns = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    least = 10 ** ((_LOSSY_MIX_DB if recording.stream.lossy else _MIX_DB) / 20)

    def as_a_mix(row: int, others: list[int]) -> Floats | None:
        gains, left = nnls(columns[:, others], columns[:, row], maxiter=100 * size)
        difference = np.zeros(size)
        difference[others], difference[row] = -gains, 1
        # Whoever is silent in those windows may still speak elsewhere.
        elsewhere = difference @ recording.covariance @ difference / recording.covariance[row, row]
        is_mix = (
            left < least * np.linalg.norm(columns[:, row]) and elsewhere < _MOST_RESIDUAL_OF_A_MIX
        )
        return gains if is_mix else None

    rows = list(range(size))
    for row in reversed(free):
        if len(rows) > 2 and as_a_mix(row, others := [x for x in rows if x != row]) is not None:
            rows = others
    mixes = []
    for row in sorted(set(range(size)) - set(rows)):
        gains = np.zeros(recording.stream.channels)
        gains[channels[rows]] = np.linalg.lstsq(columns[:, rows], columns[:, row])[0]
        mixes.append((int(channels[row]), gains))
        name, copied = recording.name_of(channels[row]), _copied(gains)
        if copied is None:
            note(f"{name} is a mix of others, and no microphone; it is set aside")
        else:
            note(
                f"{name} is a copy of {recording.name_of(copied)}, so they count as one microphone"
            )
    covariance = recording.covariance[np.ix_(rows, rows)]
    return replace(
        recording, channels=channels[rows], covariance=covariance, mixes=(*recording.mixes, *mixes)
    )


def _copied(gains: Floats) -> int | None:
    sizes = np.abs(gains)
    return (
        int(sizes.argmax())
        if np.sum(sizes > _MOST_OTHER_GAIN_IN_A_COPY * sizes.max()) == 1
        else None
    )


def copies_in(recording: Recording) -> dict[int, tuple[int, float]]:
    """For each channel that was set aside as a copy of just one other: that one, and the gain."""
    found = ((channel, _copied(gains), gains) for channel, gains in recording.mixes)
    return {x: (copied, float(gains[copied])) for x, copied, gains in found if copied is not None}
