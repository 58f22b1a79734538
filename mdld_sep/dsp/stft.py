"""The short-time Fourier transform.

Real and imaginary parts lie on an axis of their own. Mixing is real, so all that follows
treats the two parts alike, and plain float arrays are faster than complex ones.
"""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Complexes, Floats
from mdld_sep.dsp.framing import frame_views, overlap_add, split_frames, window

_CHUNK_SAMPLES = 1 << 17
_LEAST_CHUNK_FRAMES = 16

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
    views, shape = frame_views(signal, hop, overlap_75), window(hop, overlap_75, signal.dtype)
    kept, dtype = len(range(hop + 1)[:bins]), np.result_type(signal.dtype, np.complex64)
    spectrum = np.empty((kept, *views.shape[:-1]), dtype)
    for row in np.ndindex(signal.shape[:-1]):
        for frames in _chunks(views.shape[-2], hop):
            some = fft.rfft(views[*row, frames] * shape, overwrite_x=True)
            spectrum[:, *row, frames] = some[:, :kept].T
    return spectrum


def istft_by_bin(spectrum: Complexes, hop: int, samples: int, overlap_75: bool = False) -> Floats:
    """Transform (bins, ..., frames) back to (..., samples); missing top bins are zero."""
    *leading, count = spectrum.shape[1:]
    parts, dtype = 4 if overlap_75 else 2, spectrum.real.dtype  # of a frame, one step long each
    shape, steps = window(hop, overlap_75, dtype), count + parts - 1
    total = np.zeros((*leading, steps, 2 * hop // parts), dtype)
    for row in np.ndindex(*leading):
        for frames in _chunks(count, hop):
            some = fft.irfft(spectrum[:, *row, frames].T, 2 * hop)
            some *= shape
            for part, values in enumerate(np.split(some, parts, axis=1)):
                total[*row, frames.start + part :][: len(some)] += values
    return total[..., parts - 1 : count, :].reshape(*leading, -1)[..., :samples]


def _chunks(frames: int, hop: int) -> list[slice]:
    """So few frames at a time that they stay in cache, and a long segment needs no large copies."""
    size = max(_LEAST_CHUNK_FRAMES, _CHUNK_SAMPLES // (2 * hop))
    return [slice(start, start + size) for start in range(0, frames, size)]


def bin_hertz(bins: int, hop: int, rate: float) -> Floats:
    return np.arange(bins) * (rate / 2 / hop)


def bins_below(frequency: float, hop: int, rate: float) -> int:
    """How many of the hop + 1 bins lie below `frequency`, in hertz."""
    return int(np.clip(round(frequency * 2 * hop / rate), 1, hop + 1))


def power_of(spectra: Complexes) -> Floats:
    """(..., channels, frames) to (..., frames)."""
    return np.asarray(np.square(np.abs(spectra)).sum(axis=-2))
