"""A speaker embedding: a small network on each frame's spectrum, averaged over a place's frames.

It tells whether two seats hold one voice. Its weights depend on every number here.
"""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.filter_banks import averaging, triangles
from mdld_sep.networks.small import Weights, dense

# Narrow bands show the pitch, and wide ones above them the formants.
VOICE_BAND_HZ = np.concatenate([np.arange(5, 40) * 15.625, np.geomspace(625, 7200, 45)])
_DYNAMIC_RANGE = 1e-5  # of a frame's mean power


def voice_spectra(power: Floats, hertz: Floats) -> Floats:
    """(frames, bands) log spectra at one level, from (bins, frames) power."""
    bands = power.T @ averaging(triangles(VOICE_BAND_HZ, hertz).astype(np.float32)).T
    return np.asarray(
        0.6 * np.log10(bands / (bands.mean(axis=1)[:, None] + TINY) + _DYNAMIC_RANGE) + 0.7
    )


def frame_embeddings(spectra: Floats, weights: Weights) -> Floats:
    """(..., frames, dimensions). Training runs this on torch tensors."""
    hidden = dense(spectra, weights, "input").clip(0)
    for layer in ("first", "second"):
        hidden = hidden + dense(hidden, weights, layer).clip(0)
    return dense(hidden, weights, "head")


def speech_weights(energies: Floats) -> Floats:
    """From 0 in pauses to 1 in loud frames, for (..., frames) energies."""
    loud = np.quantile(energies, 0.9, axis=-1, keepdims=True)
    return np.asarray(energies / (energies + 0.05 * loud + TINY), np.float32)
