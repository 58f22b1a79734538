"""Which source each point of a room recording belongs to. Arrays are (bins, sources, frames).

The model is a complex angular central Gaussian mixture, or cACGMM (Ito, Araki and Nakatani, 2016).
A source's mixture weight varies in time and is shared between nearby frequencies (the same
authors, 2013), which does the permutation alignment. `weighted` are posteriors times audibility.
"""

import itertools

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.core.settings.schema import RoomSettings
from mdld_sep.directional.complex_em import Round, gaussian_densities, gaussian_round, scatter
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.dsp.noise import noise_floor


def normalised(scores: Floats) -> Floats:
    """Scale to a sum of 1 over the sources, in place."""
    scores *= 1 / (scores.sum(axis=1, keepdims=True) + np.float32(TINY))
    return scores


def activities(weighted: Floats, hertz: Floats, settings: RoomSettings) -> Floats:
    """Each source's share of each frame, near each bin."""
    bands = (hertz / settings.band_hz).astype(int)
    centres = (np.arange(bands[-1] + 1) + 0.5) * settings.band_hz
    reach = np.exp(-np.abs(centres[:, None] - centres) / settings.reach_hz) + settings.far_weight
    reach /= 1 + centres / settings.tilt_hz
    edges = np.searchsorted(bands, np.arange(len(centres) + 1))
    pooled = np.array([weighted[a:b].sum(axis=0).ravel() for a, b in itertools.pairwise(edges)])
    shared = reach.astype(np.float32) @ pooled
    posteriors = normalised(shared.reshape(len(centres), *weighted.shape[1:]) + np.float32(1e-9))
    return np.repeat(posteriors + np.float32(settings.least_activity), np.diff(edges), axis=0)


def likelihoods(
    log_densities: Floats, channels: int, inverse_temperature: float, easing: float
) -> Floats:
    """Relative to the likeliest source.

    Many microphones make the densities far surer than a real room warrants, and then no activity
    could overrule them. So the inverse temperature falls as channels are added.
    """
    relative = log_densities - log_densities.max(axis=1, keepdims=True)
    relative *= np.float32(inverse_temperature * (2 / channels) ** easing)
    np.maximum(relative, -40, out=relative)  # underflow is slow, and changes nothing
    return np.asarray(np.exp(relative, out=relative))


def covariances_where_dominant(
    products: Floats, posteriors: Floats, loading: float, audibility: Floats | float = 1
) -> tuple[Complexes, Round]:
    """(bins, sources, C, C) covariances from the points that each leads, and their densities."""
    weighted = posteriors * posteriors * posteriors * audibility
    weighted /= gaussian_round(products, weighted, None, loading).distances
    covariances = conditioned(scatter(products, weighted), loading)
    del weighted
    return covariances, gaussian_densities(covariances, products)


def audibility_of(power: Floats, settings: RoomSettings) -> Floats:
    """(bins, 1, frames) from 0 to 1. Points above the noise all count the same, however loud."""
    floor = noise_floor(power, settings.steady_db) * np.float32(
        10 ** (settings.noise_margin_db / 10)
    )
    ratio = power / (power + floor + np.float32(100 * TINY))
    return np.asarray((ratio * ratio)[:, None])
