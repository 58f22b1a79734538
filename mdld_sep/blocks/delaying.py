"""Delaying each channel by its own time, which may be a fraction of a sample, or negative."""

from dataclasses import replace

import numpy as np
from scipy import fft

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Recording
from mdld_sep.blocks.streaming import with_margins

_REACH = 512  # samples on either side that a fractional delay draws on


def delayed(blocks: Blocks, samples: Floats) -> Blocks:
    """Blocks of (..., channels, samples), at the same length."""
    margin = _REACH + int(np.abs(samples).max())
    for signal, core in with_margins(blocks, BLOCK_SAMPLES, margin):
        size = int(fft.next_fast_len(signal.shape[-1] + margin, real=True))
        turns = np.exp(-2j * np.pi * np.outer(samples, fft.rfftfreq(size))).astype(np.complex64)
        yield fft.irfft(fft.rfft(signal, size) * turns, size)[..., : signal.shape[-1]][..., core]


def lined_up(recording: Recording, delays_ms: Floats) -> Recording:
    """With these delays of all its channels undone, and no offset. Its covariance is kept."""
    stream, offset = recording.stream, recording.offset[:, None]

    def read() -> Blocks:
        return delayed((block - offset for block in stream.read()), -delays_ms * stream.rate / 1000)

    return replace(recording, stream=replace(stream, read=read), offset=0 * recording.offset)
