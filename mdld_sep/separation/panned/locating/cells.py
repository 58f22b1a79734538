"""How well a set of stereo positions explains a mix, even where no source is alone.

Unmix a cell of time and frequency into two neighbouring positions. If no source lies between them,
the two parts are unrelated, or opposed. If one does, both parts hold it, in phase. Parts that
merely hold the same note agree in any phase, so agreement out of phase is set against it.
"""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import bins_below, stft_by_bin

_FRAMES_MS = (64, 256)
_BAND_HZ = (30, 7000)
_BINS, _FRAMES = 3, 4  # in a cell
_LOUDNESS_POWER = 0.6  # of a cell's energy, as its weight: a bass has few cells, but loud ones
_MOST_CELLS = 4000
_IMPURITY_FLOOR = 1e-3  # added to each cell, so that no purer one counts for more


@dataclass(frozen=True, eq=False)
class Cells:
    moments: Floats  # (4, cells): left², right², and left × right in and out of phase; of trace 1
    weights: Floats  # (cells,)


def cells_of(signal: Floats, rate: int) -> Cells:
    """The loudest cells of (2, samples)."""
    parts = []
    for frame_ms in _FRAMES_MS:
        hop = hop_length(frame_ms, rate)
        low, high = (bins_below(hertz, hop, rate) for hertz in _BAND_HZ)
        left, right = stft_by_bin(signal, hop, high)[low:].swapaxes(0, 1)
        cross = left * right.conj()
        sums = np.stack([np.abs(left) ** 2, np.abs(right) ** 2, cross.real, cross.imag])
        for axis, size in ((1, _BINS), (2, _FRAMES)):
            starts = np.arange(0, max(1, sums.shape[axis] - size + 1), size)
            sums = np.add.reduceat(sums, starts, axis)
        power = (sums[0] + sums[1]).ravel() + TINY
        parts.append(Cells(sums.reshape(4, -1) / power, (power / hop) ** _LOUDNESS_POWER))
    return loudest(parts)


def loudest(parts: list[Cells]) -> Cells:
    weights = np.concatenate([part.weights for part in parts])
    kept = np.argpartition(weights, -min(_MOST_CELLS, len(weights)))[-_MOST_CELLS:]
    return Cells(np.hstack([part.moments for part in parts])[:, kept], weights[kept])


def misfit(cells: Cells, degrees: Floats) -> float:
    """The mean log-likelihood that is lost for want of more positions than these two or more."""
    first = np.radians(np.sort(degrees))[:, None]
    second = np.vstack([first[1:], first[:1] + np.pi])
    left, right, in_phase, out_of_phase = cells.moments

    def product(one: Floats, other: Floats) -> Floats:
        """Of the signals that are left when each of two angles is cancelled."""
        sides = (left + _IMPURITY_FLOOR) * np.sin(one) * np.sin(other)
        sides += (right + _IMPURITY_FLOOR) * np.cos(one) * np.cos(other)
        return np.asarray(sides - in_phase * np.sin(one + other))

    shared = -product(first, second) - np.abs(out_of_phase * np.sin(second - first))
    likeness = np.maximum(shared, 0) ** 2 / (product(first, first) * product(second, second))
    losses = -np.log1p(-np.minimum(likeness, 1 - 1e-6)).sum(axis=0)
    return float(losses @ cells.weights / cells.weights.sum())


def share_at(cells: Cells, direction: Floats, within_degrees: float) -> float:
    """The share of the sound that lies at one (2,) direction."""
    left, right, in_phase, _ = cells.moments
    turns = np.arctan2(2 * in_phase, left - right) - 2 * np.arctan2(direction[1], direction[0])
    near = np.cos(turns) > np.cos(np.radians(2 * within_degrees))
    return float(cells.weights @ near / cells.weights.sum())
