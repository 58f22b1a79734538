"""The share of noise and of late reverberation at each point, by a temporal convolution network.

It sees only the power in bands, summed over the channels, so it serves any microphones. Its
weights depend on every number here.
"""

from typing import Any

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.filter_banks import averaging, triangles
from mdld_sep.dsp.levels import noise_quantile
from mdld_sep.networks.small import Weights, dense, in_context

FRAME_MS = 32
BAND_HZ = np.concatenate([np.arange(64) * 31.25, np.geomspace(2000, 7500, 40)])
DILATIONS = (1, 2, 4, 8, 16, 1)  # in frames
_DYNAMIC_RANGE = 1e-7  # of the mean power; all that is fainter looks the same


def band_weights(hertz: Floats) -> Floats:
    """(bands, bins) triangles that add up to 1 at each bin. The last band has all above it."""
    return triangles(BAND_HZ, hertz, extends=True).astype(np.float32)


def band_powers(power: Floats, hertz: Floats) -> Floats:
    """The mean (frames, bands) of (frames, bins) values."""
    weights = band_weights(hertz) * (hertz <= 8000)
    return np.asarray(power @ averaging(weights).T)


def background_features(power: Floats) -> Floats:
    """(frames, 2, bands) log power against each band's noise floor, and against the whole."""
    level = power.mean() + TINY
    logs = np.log10(power / level + _DYNAMIC_RANGE)
    floor = noise_quantile(logs.T, 0.1, power.mean(axis=1) > _DYNAMIC_RANGE * level)
    return np.stack([(logs - floor).clip(-2) * 0.6 - 0.8, logs * 0.6 + 1.2], axis=1).astype("f")


def background_masks(features: Floats, weights: Weights, xp: Any = np) -> Floats:
    """(..., frames, 2, bands) shares: of noise in the whole, and of late sound in the rest."""
    hidden = dense(features.reshape(*features.shape[:-2], -1), weights, "input")
    hidden = in_context(hidden, weights, DILATIONS, xp)
    # A slope on each band's own level keeps the detail that the narrow hidden layer loses.
    offsets = dense(hidden, weights, "offset_head").reshape(features.shape)
    slopes = dense(hidden, weights, "slope_head").reshape(features.shape)
    masks: Floats = 0.5 + 0.5 * xp.tanh(offsets + slopes * features)
    return masks


def background_shares(power: Floats, hertz: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """The (bins, frames) shares of noise, and of late sound in the rest, from the power."""
    features = background_features(band_powers(power.T, hertz))
    noise, late = background_masks(features, weights).transpose(1, 2, 0)
    to_bins = band_weights(hertz).T
    return to_bins @ noise, to_bins @ late
