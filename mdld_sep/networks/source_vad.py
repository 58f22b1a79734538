"""VAD for separated sources: a temporal convolution network on each one's and the others' powers.

Its frames are the background network's. Its weights depend on every number here.
"""

from typing import Any

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.stft import bin_hertz, power_of, stft_by_bin
from mdld_sep.networks.background import background_shares
from mdld_sep.networks.small import Weights, dense, in_context

_EDGES_HZ = np.array([60, 500, 1500, 3500, 8000])
BANDS = len(_EDGES_HZ) - 1
DILATIONS = (1, 2, 4, 8, 16, 24, 12)  # in frames
_LEAST_RELATIVE_LEVEL = 10**-2.5  # a talker's level is at least this share of the loudest one's
_DYNAMIC_RANGE = 1e-6  # of a talker's level; all that is fainter looks the same
_FRAMES = 20_000  # at a time


def voice_powers(power: Floats, shares: tuple[Floats, Floats], hertz: Floats) -> Floats:
    """(2 × BANDS, frames) of one source: first without noise and late sound, and then with them."""
    bands = (np.digitize(hertz, _EDGES_HZ) == 1 + np.arange(BANDS)[:, None]).astype(np.float32)
    direct = np.square((1 - shares[0]) * (1 - shares[1]))
    return np.concatenate([bands @ (power * direct), bands @ power])


def speech_powers(
    images: Floats, sources: int, hop: int, rate: float, background: Weights
) -> Floats:
    """The `voice_powers` of the first `sources` of (rows, channels, samples)."""
    mixture = power_of(stft_by_bin(images.sum(axis=0), hop)) + np.float32(TINY)
    hertz = bin_hertz(len(mixture), hop, rate)
    shares = background_shares(mixture, hertz, background)
    powers = np.zeros((sources, 2 * BANDS, mixture.shape[1]), np.float32)
    for source in np.flatnonzero(images[:sources].any(axis=(1, 2))):
        powers[source] = voice_powers(power_of(stft_by_bin(images[source], hop)), shares, hertz)
    return powers


def direct_power(powers: Floats) -> Floats:
    """(..., 2 × BANDS, frames) to (..., frames)."""
    return np.asarray(powers[..., :BANDS, :].sum(axis=-2))


def talking_levels(powers: Floats) -> Floats:
    """Each source's mean power, weighted by amplitude: its level, however seldom it talks."""
    power = direct_power(powers).astype(float)
    levels = active_level(power, 1e-30)
    return np.asarray(np.maximum(levels, levels.max() * _LEAST_RELATIVE_LEVEL) + 1e-30)


def turn_features(own: Floats, total: Floats, level: float) -> Floats:
    """(frames, features) from one source's powers, and the sum of all sources'."""
    both = np.concatenate([own, np.maximum(total - own, 0)]).T
    return np.asarray(0.5 * np.log10(both / level + _DYNAMIC_RANGE) + 1.5, np.float32)


def speaking_odds(features: Floats, weights: Weights, xp: Any = np) -> Floats:
    """(..., frames) log odds."""
    hidden = in_context(dense(features, weights, "input"), weights, DILATIONS, xp)
    return dense(hidden, weights, "head")[..., 0]


def speaking(powers: Floats, weights: Weights) -> Floats:
    """The (sources, frames) log odds, from (sources, 2 × BANDS, frames)."""
    total, reach, odds = powers.sum(axis=0), sum(DILATIONS), np.empty_like(powers[:, 0])
    for source, level in enumerate(talking_levels(powers)):
        for start in range(0, powers.shape[2], _FRAMES):
            some = slice(max(0, start - reach), start + _FRAMES + reach)
            features = turn_features(powers[source, :, some], total[:, some], level)
            found = speaking_odds(features, weights)
            odds[source, start : start + _FRAMES] = found[start - some.start :][:_FRAMES]
    return odds
