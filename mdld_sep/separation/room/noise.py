"""Moving noise from a room's images to a row of its own, by the background network's mask."""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.noise import lowest_level
from mdld_sep.dsp.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.networks.small import Weights

_LEAST_NOISE_SHARE = 2e-3  # of the power: fainter noise is not worth moving
_MOST_OVER_NOISE_FLOOR = 6  # steady noise can be this far above its mean power at a point


def with_noise_row(
    images: Floats, sources: int, rate: float, background: Weights, only_steady: bool = False
) -> Floats:
    """(sources + 1, channels, samples). A row that `images` has for a fan becomes part of it.

    With `only_steady`, no held note goes, and nothing at all if the noise is faint.
    """
    hop = hop_length(FRAME_MS, rate)
    power = power_of(stft_by_bin(images.sum(axis=0), hop)) + np.float32(TINY)
    rows = images if len(images) > sources else np.pad(images, ((0, 1), (0, 0), (0, 0)))
    floor = lowest_level(power) if only_steady else power
    if floor.mean() > _LEAST_NOISE_SHARE * power.mean():
        shares = background_shares(power, bin_hertz(hop + 1, hop, rate), background)[0]
        rows[sources] += _taken_from(
            rows[:sources], np.minimum(shares, _MOST_OVER_NOISE_FLOOR * floor / power)
        )
    return rows


def _taken_from(images: Floats, shares: Floats) -> Floats:
    """Subtract these (bins, frames) shares from each image, and give the sum of what left."""
    total, hop = np.zeros_like(images[0]), len(shares) - 1
    for image in filter(np.any, images):
        part = istft_by_bin(stft_by_bin(image, hop) * shares[:, None], hop, image.shape[1])
        image[:] -= part
        total += part
    return np.asarray(total)
