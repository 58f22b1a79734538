"""A speaker embedding: convolutions over the spectrogram, then along time, and statistics pooling.

The last two are those of Snyder and others (2018). The first make it generalise from few voices.
The statistics of any frames add up, so a turn, a person or a sample is embedded from one run of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.networks.small import Layer, Weights, dense, in_context
from mdld_sep.voices.bands import BAND_HZ


@dataclass(frozen=True)
class Kernel:
    """A square one, over inputs with a border of one zero."""

    name: str
    size: int
    strides: tuple[int, int]  # in frames and bands; with (1, 1) its outputs add to its inputs
    maps: int


KERNELS = (
    Kernel("stem", 4, (2, 2), 24),
    Kernel("second", 3, (2, 2), 48),
    Kernel("third", 3, (1, 1), 48),
    Kernel("fourth", 3, (1, 2), 64),
    Kernel("fifth", 3, (1, 1), 64),
)
STRIDE = 4  # frames of the features to one of the network's
DILATIONS = (1, 2)  # in its own frames
Convolution: TypeAlias = Callable[[Floats, Weights, Kernel], Floats]


def convolved(maps: Floats, weights: Weights, kernel: Kernel) -> Floats:
    """(..., frames, bands, maps), rectified. The weights have rows by frame, band and map."""
    padded = np.pad(maps, [(0, 0)] * (maps.ndim - 3) + [(1, 1), (1, 1), (0, 0)])
    views = np.lib.stride_tricks.sliding_window_view(padded, (kernel.size,) * 2, axis=(-3, -2))
    patches = np.moveaxis(views[..., :: kernel.strides[0], :: kernel.strides[1], :, :, :], -3, -1)
    rows = patches.reshape(-1, len(weights[kernel.name]))
    return dense(rows, weights, kernel.name).reshape(*patches.shape[:-3], -1).clip(0)


def frame_outputs(
    features: Floats,
    weights: Weights,
    xp: Any = np,
    layer: Layer = dense,
    convolve: Convolution = convolved,
) -> Floats:
    """(..., frames / STRIDE, outputs), from `voice_features`. Training has layers of its own."""
    spectra, levels = features[..., : len(BAND_HZ)], features[..., len(BAND_HZ), None]
    maps = xp.stack([spectra, xp.broadcast_to(levels, spectra.shape)], axis=-1)
    for kernel in KERNELS:
        found = convolve(maps, weights, kernel)
        maps = maps + found if kernel.strides == (1, 1) else found
    hidden = layer(maps.reshape(*maps.shape[:-2], -1), weights, "narrow")
    return layer(in_context(hidden, weights, DILATIONS, xp, layer), weights, "wide").clip(0)


def statistics(outputs: Floats, counts: Floats, xp: Any = np) -> Floats:
    """(..., 1 + 2 × outputs) sums of 1, x and x² over the frames, weighted by (..., frames)."""
    counts = counts[..., None, :]
    sums = [
        counts.sum(-1),
        (counts @ outputs)[..., 0, :],
        (counts @ (outputs * outputs))[..., 0, :],
    ]
    joined: Floats = xp.concatenate(sums, axis=-1)
    return joined


def pooled(sums: Floats, xp: Any = np) -> Floats:
    """(..., 2 × outputs) means and standard deviations, from `statistics`."""
    size = sums.shape[-1] // 2
    moments = sums[..., 1:] / (sums[..., :1] + 1e-3)
    means = moments[..., :size]
    spreads = (moments[..., size:] - means * means).clip(1e-4) ** 0.5
    joined: Floats = xp.concatenate([means, spreads], axis=-1)
    return joined


def embedded(moments: Floats, weights: Weights) -> Floats:
    """(..., dimensions) of unit length, from what is `pooled`."""
    found = dense(moments, weights, "head")
    units: Floats = found * ((found * found).sum(-1)[..., None] + 1e-6) ** -0.5
    return units
