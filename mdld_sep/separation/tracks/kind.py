"""What the pipeline sees of tracks; kinds.py says what each name means."""

from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.separation.room.kind import MIXING
from mdld_sep.separation.room.positions import intensities
from mdld_sep.separation.tracks.locating import locate, misfit
from mdld_sep.separation.tracks.model import TrackModel, fields, links_among, own_channels, restore
from mdld_sep.separation.tracks.separating import separate

__all__ = [
    "MIXING", "WORDS", "describe", "fields", "intensities", "joined", "locate", "misfit",
    "mono_gains", "owns", "restore", "separate",
]  # fmt: skip
WORDS = "tracks that each have an owner"


def owns(model: object) -> bool:
    return isinstance(model, TrackModel)


def mono_gains(model: TrackModel) -> Floats:
    return np.asarray(np.eye(model.means.shape[1])[own_channels(model)])


def joined(model: TrackModel, groups: Sequence[Sequence[int]]) -> TrackModel:
    """Each track keeps its owner, so the model keeps them all."""
    return model


def describe(model: TrackModel, index: int) -> str:
    return f"channel {own_channels(model)[index] + 1}"


def hears_others(model: TrackModel, channel: int) -> bool:
    every: Integers = np.arange(model.means.shape[1])
    return any(link.target == channel for link in links_among(model, every))
