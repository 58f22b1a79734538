"""The orthonormal modified discrete cosine transform, as a fold and a DCT-IV."""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.framing import sine_window, split_frames


def mdct(signal: Floats, hop: int) -> Floats:
    """Transform (..., samples) to (..., frames, hop). The hop must be even."""
    first, second, third, fourth = np.split(split_frames(signal, hop), 4, axis=-1)
    folded = np.concatenate([-third[..., ::-1] - fourth, first - second[..., ::-1]], axis=-1)
    coefficients: Floats = fft.dct(folded, type=4, norm="ortho", overwrite_x=True)
    return coefficients


def imdct(coefficients: Floats, samples: int) -> Floats:
    """Transform (..., frames, hop) back to (..., samples)."""
    late, early = np.split(fft.dct(coefficients, type=4, norm="ortho"), 2, axis=-1)
    early, late, hop = early[..., 1:, :], late[..., :-1, :], coefficients.shape[-1]
    # Each frame unfolds to [early, -early reversed, -late reversed, -late]. This is the windowed
    # overlap of those, without forming them.
    first, second, third, fourth = np.split(sine_window(hop).astype(early.dtype), 4)
    signal = np.empty((*early.shape[:-1], hop), early.dtype)
    np.subtract(early * first, (late * third[::-1])[..., ::-1], out=signal[..., : hop // 2])
    np.subtract((early * -second[::-1])[..., ::-1], late * fourth, out=signal[..., hop // 2 :])
    return signal.reshape(*signal.shape[:-2], signal.shape[-2] * hop)[..., :samples]
