"""Voice activity detection (VAD), by a temporal convolution network. Notes count as voice."""

from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.networks.small import Weights, dense, in_context
from mdld_sep.voices.features import voice_features

DILATIONS = (1, 2, 4, 8, 12, 1)  # in frames


def speech_odds(features: Floats, weights: Weights, xp: Any = np) -> Floats:
    """(..., frames) log odds, from `voice_features`."""
    hidden = dense(dense(features, weights, "input").clip(0), weights, "narrow")
    return dense(in_context(hidden, weights, DILATIONS, xp), weights, "head")[..., 0]


def speech_in(powers: Floats, weights: Weights) -> Floats:
    """(frames,) log odds, from (frames, bands) powers."""
    return speech_odds(voice_features(powers), weights)
