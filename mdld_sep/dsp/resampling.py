"""Changing the sample rate: by libsoxr, or in STFT frames where the bins must stay as they are."""

import numpy as np
import soxr
from scipy import fft

from mdld_sep.core.arrays import Blocks, Complexes, Floats
from mdld_sep.dsp.framing import overlap_add, split_frames


def resample(signal: Floats, rate: float, new_rate: float) -> Floats:
    """(samples,) or (channels, samples), with no delay."""
    return np.asarray(soxr.resample(np.ascontiguousarray(signal.T), rate, new_rate).T)


def resampled(blocks: Blocks, rate: float, new_rate: float, channels: int) -> Blocks:
    """The same for (channels, samples) blocks."""
    if rate == new_rate:
        yield from blocks
        return
    converter = soxr.ResampleStream(rate, new_rate, channels, "float32", "HQ")
    for block in blocks:
        yield converter.resample_chunk(np.ascontiguousarray(block.T, np.float32)).T
    yield converter.resample_chunk(np.zeros((0, channels), np.float32), last=True).T


def at_lower_rate(signal: Floats, hop: int, low_hop: int) -> Floats:
    """Keep the lowest bins of (..., samples), giving `low_hop` samples for each hop begun.

    The networks were trained on this. Unlike a resampler's filter it leaves the top of the band
    whole, so that band and the rest of the spectrum add up to the signal again.
    """
    return from_lowest_bins(frame_spectra(signal, hop), low_hop)


def frame_spectra(signal: Floats, hop: int) -> Complexes:
    """(..., samples) to (..., frames, hop + 1)."""
    return np.asarray(fft.rfft(split_frames(signal, hop), overwrite_x=True))


def from_lowest_bins(spectra: Complexes, low_hop: int) -> Floats:
    """`frame_spectra` back to a signal with `low_hop` samples in each hop."""
    frames = fft.irfft(spectra[..., : low_hop + 1])
    return overlap_add(frames, (spectra.shape[-2] - 1) * low_hop)
