"""A network for which of two moving talkers dominates each moment, from their mixture alone.

Neither has a place to be known by, so the network judges pairs of moments: whether one talker leads
both. Near ones are alike in their spatial signature, reflections and all. Far ones are linked
through those between, and by the voice.
"""

from typing import Any, NamedTuple

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.networks.small import Weights, dense, in_context

BANDS = 8
POINT_MAPS = 9
VOICE_HEADS = 4
DILATIONS = (1, 2)  # in moments, of the voice's layers
REACHES = 1, 4, 16, 64  # in moments
PAIR_MAPS = 6 * BANDS + VOICE_HEADS + len(REACHES)
ROUNDS = 4
_SMOOTHED_BINS = 8  # over which a direct path's signature hardly turns


class LeadFeatures(NamedTuple):
    """A signature is a point's place on the Poincaré sphere. A moment has two short frames."""

    short_points: Floats  # (POINT_MAPS, bins, frames), which tell how far to trust a signature
    short_signatures: Floats  # (3, bins, 3, frames): whitened, those centred, and unwhitened
    long_points: Floats  # (POINT_MAPS, bins, moments)
    long_signatures: Floats  # (bins, 3, moments), centred
    voices: Floats  # (moments, 2 × short bins)
    nearness: Floats  # (REACHES, moments, moments)


def agreement(features: LeadFeatures, weights: Weights, xp: Any = np) -> Floats:
    """(moments, moments): the expected product of two leads, each from -1 to 1."""
    voices = in_context(dense(features.voices, weights, "voices").clip(0), weights, DILATIONS, xp)
    likeness = _mixed(voices.T, weights, "likeness").reshape(VOICE_HEADS, -1, len(voices))
    maps = [*_spatial_likeness(features, weights, xp), _cosines(likeness), features.nearness]
    pairs, own = _mixed(xp.concatenate(maps), weights, "pairs"), _mixed(voices.T, weights, "own")
    for number in range(ROUNDS):
        # Two moments that stand alike to all the others are alike, however far apart.
        pairs = pairs + own[:, None] + own[..., None]
        active = _rectified(_mixed(pairs, weights, f"hidden_{number}"))
        through = 2 * _cosines(_mixed(active, weights, f"links_{number}"))
        pairs = pairs + _mixed(xp.concatenate([active, through]), weights, f"out_{number}")
        own = _mixed(active.mean(2), weights, f"own_{number}")
    last = _rectified(_mixed(pairs + own[:, None] + own[..., None], weights, "last"))
    result: Floats = xp.tanh(2 * _mixed(last, weights, "head")[0])
    return result


def _spatial_likeness(features: LeadFeatures, weights: Weights, xp: Any) -> list[Floats]:
    """Each (BANDS, moments, moments): how far their signatures agree, or their points coincide."""
    moments = len(features.voices)

    def trust(points: Floats, name: str) -> list[Floats]:
        hidden = _rectified(_mixed(points, weights, name))
        return list(0.5 + 0.5 * xp.tanh(_mixed(hidden, weights, f"{name}_head") - 0.5))

    *short, short_heard = trust(features.short_points, "short")
    long, long_heard = trust(features.long_points, "long")
    vectors = [x * y[:, None] for x, y in zip(features.short_signatures, short, strict=True)]
    vectors[2] = vectors[2].reshape(-1, _SMOOTHED_BINS, 3, 2 * moments).sum(1)
    vectors = [x.reshape(*x.shape[:-1], moments, 2).sum(-1) for x in (*vectors, short_heard)]
    vectors += [features.long_signatures * long[:, None], long_heard]
    return [3 * _cosines(x.reshape(BANDS, -1, moments)) - 2 * (x.ndim == 2) for x in vectors]


def _mixed(maps: Floats, weights: Weights, layer: str) -> Floats:
    """A linear layer on the first axis, which is faster than `dense` where the maps are few."""
    found: Floats = weights[layer].T @ maps.reshape(len(maps), -1)
    found += weights[f"{layer}_bias"][:, None]
    return found.reshape(-1, *maps.shape[1:])


def _rectified(maps: Any) -> Floats:
    result: Floats = maps.clip(0) if isinstance(maps, np.ndarray) else maps.relu()
    return result


def _cosines(vectors: Floats) -> Floats:
    """(kinds, numbers, moments) to (kinds, moments, moments). Short vectors count for less."""
    units: Floats = vectors * ((vectors * vectors).sum(1)[:, None] + 0.3) ** -0.5
    return units.swapaxes(1, 2) @ units
