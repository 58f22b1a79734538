"""Microphones that are wired the other way round, whose sounds no delay could explain."""

import itertools

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Floats
from mdld_sep.locating.room.onsets import Onsets

_FRAMES = 64  # those in which most begins


def agreements(onsets: Onsets) -> Floats:
    """(channels, channels), from 1 where onsets correlate in peaks to -1 where in troughs."""
    frames = np.argsort(-onsets.weights.sum(axis=0))[:_FRAMES]
    points, weights = onsets.points[..., frames].T, onsets.weights[:, frames].T
    channels, size = points.shape[1], int(fft.next_fast_len(4 * points.shape[2], real=True))
    found = np.zeros((channels, channels))
    for one, other in itertools.combinations(range(channels), 2):
        correlations = fft.irfft(points[:, one] * points[:, other].conj() * weights, size)
        # The power lets the frames with one clear direct path decide.
        peaks, troughs = (
            np.sum(x(correlations, axis=1).astype(float) ** 4) for x in (np.max, np.min)
        )
        found[one, other] = (peaks - troughs) / (peaks + troughs + TINY)
    return found + found.T


def polarities(onsets: Onsets, margin: float) -> Floats:
    """(channels,) of 1 or -1. Most keep theirs, and of two equal halves the first one's does."""
    table = agreements(onsets)
    signs = np.where(np.linalg.eigh(table)[1][:, -1] < 0, -1, 1).astype(np.float32)
    signs *= np.sign(signs.sum()) or signs[0]
    across = table[signs[:, None] != signs]
    return signs if across.size and across.mean() < -margin else np.ones_like(signs)
