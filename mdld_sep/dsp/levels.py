"""The level of speech, and of the noise between it."""

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Masks


def active_level(powers: Floats, least_sum: float = TINY) -> Floats:
    """The mean of (..., frames) powers, weighted by amplitude, so that pauses do not lower it."""
    return np.asarray((powers**1.5).sum(axis=-1) / (np.sqrt(powers).sum(axis=-1) + least_sum))


def sounding_frames(power: Floats) -> Masks:
    """(frames,) of (..., frames): those that are not digital silence."""
    return np.asarray(power.reshape(-1, power.shape[-1]).max(axis=0) > 100 * TINY)


def noise_quantile(
    values: Floats,
    quantile: float | list[float],
    is_sounding: Masks | None = None,
    default: float = 0,
) -> Floats:
    """A noise floor, as a low quantile over the frames of (..., frames) (Stahl and others, 2000).

    Digital silence says nothing of the room, so only frames that are sounding count. Each network
    was trained with one quantile, which its caller therefore fixes.
    """
    if is_sounding is None:
        return np.asarray(np.quantile(values, quantile, axis=-1))
    if not is_sounding.any():
        return np.full(values.shape[:-1], default, values.dtype)
    return noise_quantile(values[..., is_sounding], quantile)
