"""A speaker embedding: a time-delay network with statistics pooling (Snyder and others, 2018).

The statistics of any frames add up, so a turn, a person or a sample is embedded from one run of it.
"""

from typing import Any

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.networks.small import Layer, Weights, dense, in_context

STRIDE = 2  # frames of the features to one of the network's
DILATIONS = (1, 2, 3, 4)  # in its own frames


def frame_outputs(features: Floats, weights: Weights, xp: Any = np, layer: Layer = dense) -> Floats:
    """(..., frames / STRIDE, outputs), from `voice_features`. Training normalises each `layer`."""
    frames = features.shape[-2] // STRIDE
    paired = features[..., : frames * STRIDE, :].reshape(*features.shape[:-2], frames, -1)
    hidden = layer(layer(paired, weights, "input").clip(0), weights, "narrow")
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
