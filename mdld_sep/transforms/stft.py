"""The short-time Fourier transform.

Real and imaginary parts lie on an axis of their own. Mixing is real, so all that follows
treats the two parts alike, and plain float arrays are faster than complex ones.
"""

import numpy as np
from scipy import fft

from mdld_sep.arrays import Complexes, Floats
from mdld_sep.transforms.framing import overlap_add, split_frames

USABLE_BAND = 0.4625  # of the rate; above it, resamplers leave noise that all sources share


def stft(signal: Floats, hop: int, bins: int | None = None) -> Floats:
    """Transform (..., samples) to (..., 2, frames, bins), keeping the lowest `bins` of hop + 1."""
    spectrum = fft.rfft(split_frames(signal, hop), overwrite_x=True)[..., :bins]
    return np.stack([spectrum.real, spectrum.imag], axis=-3)


def istft(spectrum: Floats, hop: int, samples: int) -> Floats:
    """Transform (..., 2, frames, bins) back to (..., samples); missing top bins are zero."""
    *leading, _, frames, bins = spectrum.shape
    full = np.zeros((*leading, frames, hop + 1), np.result_type(spectrum, np.complex64))
    full.real[..., :bins] = spectrum[..., 0, :, :]
    full.imag[..., :bins] = spectrum[..., 1, :, :]
    return overlap_add(fft.irfft(full, overwrite_x=True), samples)


def stft_by_bin(
    signal: Floats, hop: int, bins: int | None = None, overlap_75: bool = False
) -> Complexes:
    """Transform (..., samples) to complex (bins, ..., frames): in a room, each bin stands alone."""
    spectrum = fft.rfft(split_frames(signal, hop, overlap_75), overwrite_x=True)[..., :bins]
    return np.ascontiguousarray(np.moveaxis(spectrum, -1, 0))


def istft_by_bin(spectrum: Complexes, hop: int, samples: int, overlap_75: bool = False) -> Floats:
    """Transform (bins, ..., frames) back to (..., samples); missing top bins are zero."""
    return overlap_add(fft.irfft(np.moveaxis(spectrum, 0, -1), 2 * hop), samples, overlap_75)


def at_lower_rate(signal: Floats, hop: int, low_hop: int) -> Floats:
    """Keep the lowest bins of (..., samples), giving `low_hop` samples for each hop begun."""
    spectrum = fft.rfft(split_frames(signal, hop), overwrite_x=True)[..., : low_hop + 1]
    return overlap_add(fft.irfft(spectrum), -(-signal.shape[-1] // hop) * low_hop)


def bin_hertz(bins: int, hop: int, rate: float) -> Floats:
    return np.arange(bins) * (rate / 2 / hop)


def bins_below(frequency: float, hop: int, rate: float) -> int:
    """How many of the hop + 1 bins lie below `frequency`, in hertz."""
    return int(np.clip(round(frequency * 2 * hop / rate), 1, hop + 1))


def power_of(spectra: Complexes) -> Floats:
    """(..., channels, frames) to (..., frames)."""
    return np.asarray(np.square(np.abs(spectra)).sum(axis=-2))
