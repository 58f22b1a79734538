"""The orthonormal modified discrete cosine transform, as a fold and a DCT-IV."""

import numpy as np
from scipy import fft

from mdld_sep.arrays import Floats
from mdld_sep.transforms.framing import overlap_add, split_frames


def mdct(signal: Floats, hop: int) -> Floats:
    """Transform (..., samples) to (..., frames, hop). The hop must be even."""
    first, second, third, fourth = np.split(split_frames(signal, hop), 4, axis=-1)
    folded = np.concatenate([-third[..., ::-1] - fourth, first - second[..., ::-1]], axis=-1)
    coefficients: Floats = fft.dct(folded, type=4, norm="ortho", overwrite_x=True)
    return coefficients


def imdct(coefficients: Floats, samples: int) -> Floats:
    """Transform (..., frames, hop) back to (..., samples)."""
    late, early = np.split(fft.dct(coefficients, type=4, norm="ortho"), 2, axis=-1)
    frames = np.concatenate([early, -early[..., ::-1], -late[..., ::-1], -late], axis=-1)
    return overlap_add(frames, samples)
