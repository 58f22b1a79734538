"""Noise in a room's images: a first estimate of it for the sweeps, or spreading it evenly."""

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.networks.small import Weights
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.noise import lowest_level
from mdld_sep.transforms.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin

_AUDIBLE = 2e-3  # of the power: fainter noise is not worth spreading
_STEADY_REACH = 6  # steady noise can be this far above its mean power at a point


def with_noise_row(images: Floats, sources: int, rate: float, background: Weights) -> Floats:
    """(sources + 1, channels, samples). A row that `images` has for a fan becomes part of it."""
    rows = np.zeros((sources + 1, *images.shape[1:]), np.float32)
    rows[: len(images)] = images
    rows[sources] += _taken_from(rows[:sources], _shares(_power(images, rate), rate, background))
    return rows


def spread_in_place(images: Floats, sources: int, rate: float, background: Weights) -> None:
    """Or noise would come and go with each voice. Only what is steady goes, so no held note."""
    power = _power(images, rate)
    if (floor := lowest_level(power)).mean() > _AUDIBLE * power.mean():
        shares = np.minimum(_shares(power, rate, background), _STEADY_REACH * floor / power)
        noise = _taken_from(images[:sources], shares)
        images[:sources] += noise / sources


def _power(images: Floats, rate: float) -> Floats:
    return power_of(stft_by_bin(images.sum(axis=0), hop_length(FRAME_MS, rate))) + np.float32(TINY)


def _shares(power: Floats, rate: float, background: Weights) -> Floats:
    return background_shares(power, bin_hertz(len(power), len(power) - 1, rate), background)[0]


def _taken_from(images: Floats, shares: Floats) -> Floats:
    """Subtract these (bins, frames) shares from each image, and give the sum of what left."""
    total, hop = np.zeros_like(images[0]), len(shares) - 1
    for image in images:
        part = istft_by_bin(stft_by_bin(image, hop) * shares[:, None], hop, image.shape[1])
        image[:] -= part
        total += part
    return np.asarray(total)
