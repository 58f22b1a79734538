"""Gain and polarity mismatch between microphones, found and corrected."""

import itertools
from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import note
from mdld_sep.core.settings.schema import RoomSettings
from mdld_sep.dsp.gcc import correlation_of
from mdld_sep.dsp.onsets import Onsets, find_onsets
from mdld_sep.recording.clocks.delays import common_delays

_FRAMES = 64  # those in which most begins
_PIECE_SECONDS = 0.05
_SPOT_MS = 0.02
_LEAST_LEVEL_CORRELATION = 0.5  # correlation of two channels' levels over time


def match_microphones(
    signal: Floats, rate: float, names: Sequence[str], settings: RoomSettings
) -> tuple[Floats, Onsets]:
    """Mend (channels, samples) in place. Gives the signed gains that it applied, and its onsets."""
    gains = levelling_gains(signal, rate, settings.level_spread_db)
    signal *= gains[:, None]
    onsets = find_onsets(signal, rate)
    signs = polarities(onsets, settings.polarity_margin)
    for channel in np.flatnonzero(signs < 0).tolist():
        if not _at_one_spot(onsets):
            note(f"{names[channel]} seems reversed in polarity; that is allowed for")
        signal[channel] *= -1
        onsets.points[:, channel] *= -1
    return signs * gains, onsets


def _at_one_spot(onsets: Onsets) -> bool:
    """As in ambisonics, where a channel's sign depends on the source's side."""
    return onsets.points.shape[1] > 2 and bool(np.abs(common_delays(onsets)[0]).max() < _SPOT_MS)


def _piece_powers(signal: Floats, step: int) -> Floats:
    sums = np.add.reduceat(np.square(signal), np.arange(0, signal.shape[1], step), axis=1)
    return np.asarray(sums.astype(float) + TINY)


def levelling_gains(signal: Floats, rate: float, most_db: float) -> Floats:
    """(channels,) gains that leave no microphone further than this under the loudest.

    A channel whose level does not follow the others' holds only hiss, and stays as it is.
    """
    powers = _piece_powers(signal, round(_PIECE_SECONDS * rate))
    totals, changes = powers.sum(axis=1), np.sqrt(powers)
    changes -= changes.mean(axis=1, keepdims=True)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + TINY
    wanted = np.maximum(totals.max() * 10 ** (-most_db / 10) / totals, 1) ** 0.5
    return np.where(
        changes @ changes[totals.argmax()] > _LEAST_LEVEL_CORRELATION, wanted, 1
    ).astype(np.float32)


def agreements(onsets: Onsets) -> Floats:
    """(channels, channels), from 1 where onsets correlate in peaks to -1 where in troughs."""
    frames = np.argsort(-onsets.weights.sum(axis=0))[:_FRAMES]
    points, weights = onsets.points[..., frames].T, onsets.weights[:, frames].T
    channels = points.shape[1]
    found = np.zeros((channels, channels))
    for one, other in itertools.combinations(range(channels), 2):
        correlations = correlation_of(points[:, one] * points[:, other].conj() * weights)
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
