"""The short-time Fourier transform.

Real and imaginary parts lie on an axis of their own. Mixing is real, so all that follows
treats the two parts alike, and plain float arrays are faster than complex ones.
"""

import numpy as np
from scipy import fft

from mdld_sep.arrays import Floats
from mdld_sep.transforms.framing import overlap_add, split_frames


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


def bins_below(frequency: float, hop: int, rate: float) -> int:
    """How many of the hop + 1 bins lie below `frequency`, in hertz."""
    return int(np.clip(round(frequency * 2 * hop / rate), 1, hop + 1))
