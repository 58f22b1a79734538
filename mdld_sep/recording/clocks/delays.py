"""Delaying each channel by its own time, which may be a fraction of a sample, or negative."""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Blocks, Floats
from mdld_sep.dsp.gcc import gcc_tdoa
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording

_INTERPOLATION_SAMPLES = 512  # samples on either side that a fractional delay draws on


def delayed(blocks: Blocks, samples: Floats) -> Blocks:
    """Blocks of (..., channels, samples), at the same length."""
    margin = _INTERPOLATION_SAMPLES + int(np.abs(samples).max())
    for signal, core in with_margins(blocks, BLOCK_SAMPLES, margin):
        size = int(fft.next_fast_len(signal.shape[-1] + margin, real=True))
        turns = np.exp(-2j * np.pi * np.outer(samples, fft.rfftfreq(size))).astype(np.complex64)
        yield fft.irfft(fft.rfft(signal, size) * turns, size)[..., : signal.shape[-1]][..., core]


def lined_up(recording: Recording, delays_ms: Floats) -> Recording:
    """With these delays of all its channels undone. Its covariance is kept."""
    offset, samples = recording.offset[:, None], -delays_ms * recording.rate / 1000
    return recording.through(
        lambda blocks: (x + offset for x in delayed((x - offset for x in blocks), samples))
    )


def common_delays(onsets: Onsets) -> tuple[Floats, float]:
    """(channels,) delays in ms that all sources might share, and from 0 to 1 how well they do.

    Squaring a cross-spectrum takes out the polarity of the sources, and doubles its delay.
    """
    loudest = int(np.einsum("bct,bt->c", np.abs(onsets.points), onsets.weights).argmax())
    squares = np.square(onsets.points * onsets.points[:, loudest, None].conj())
    cross = np.einsum("bct,bt->bc", squares, onsets.weights)
    totals = np.einsum("bct,bt->c", np.abs(squares), onsets.weights) + TINY
    doubled = gcc_tdoa(cross, onsets.hertz[1])[0]
    turning = 2e-3 * np.pi * onsets.hertz[:, None]
    for _ in range(2):  # Newton's method, since the treble needs a hundredth of a sample
        rest = cross * np.exp(1j * turning * doubled)
        doubled -= (turning * rest.imag).sum(0) / ((turning**2 * np.abs(rest)).sum(0) + TINY)
    return (doubled - doubled[0]) / 2, float((rest.real.sum(axis=0) / totals).min())
