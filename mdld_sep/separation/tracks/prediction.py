"""One track's bleed from another's own sound, by forward convolutive prediction.

That is a short filter at each frequency, fitted by least squares in which each point counts by the
inverse of what else the track holds there (Wang, Wichern and Le Roux, 2021). Spectra are (bins,
frames), and the source's is delayed by the link's lag already.
"""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers, Masks

TAPS, _EARLY_TAPS = 12, 2  # frames; so many of them come before the lag
_DELAYS = np.arange(TAPS)[::-1] - _EARLY_TAPS
_PRIOR = np.where(_DELAYS < 0, 0.3**-_DELAYS, 0.7**_DELAYS)  # each tap's variance, for a gain of 1
_LOOSENESS = 0.5
_LOADING = 1e-5  # a held note's taps are alike to within the precision of float32
_MOST_OVER_LINK_GAIN = 8  # times the link's gain, at any one frequency
_POINTS = 8000  # at a time, which then stay in cache
_GAIN_PRIOR_WEIGHT, _MOST_GAIN = 60.0, 3.0  # the weight of the prior gain of 1, in points


@dataclass(frozen=True, eq=False)
class Bleed:
    frames: Integers  # those in which there is any
    spectra: Complexes  # (bins, those frames)


def predicted(
    source: Complexes, sounds: Masks, target: Complexes, weights: Floats, gain: float
) -> Bleed:
    """The part of `target` that `source` explains, around the frames in which it `sounds`.

    `gain` is the link's, in power. The prior that it puts on the taps keeps a few words from being
    fitted to what the target's owner said meanwhile. Frames without weight get no bleed.
    """
    heard = np.convolve(sounds, np.ones(TAPS), "full")[_EARLY_TAPS:][: len(sounds)]
    frames = np.flatnonzero(heard * weights[0])
    target, weights = target.take(frames, axis=1), weights.take(frames, axis=1)
    padded, bleed = (
        np.pad(source, ((0, 0), (TAPS - 1 - _EARLY_TAPS, _EARLY_TAPS))),
        np.empty_like(target),
    )
    places, ridge = frames + np.arange(TAPS)[:, None], np.diag(1 / (_LOOSENESS * gain * _PRIOR))
    step = max(1, _POINTS // len(frames))
    for bins in (slice(start, start + step) for start in range(0, len(source), step)):
        taps = padded[bins].take(places, axis=1)
        weighted = taps.conj()
        weighted *= weights[bins, None]
        normal = (weighted @ taps.swapaxes(1, 2)).astype(np.complex128)
        normal += ridge + _LOADING * normal.real * np.eye(TAPS)
        filters = np.linalg.solve(normal, weighted @ target[bins, :, None])
        bleed[bins] = (filters.astype(np.complex64).swapaxes(1, 2) @ taps)[:, 0]
    # Where a source has little of its own, a filter could raise the target's own bleed in it.
    sent, made = (np.square(np.abs(x)).sum(axis=1, keepdims=True) for x in (source, bleed))
    bleed *= np.sqrt(np.minimum(_MOST_OVER_LINK_GAIN * gain * sent / (made + np.float32(TINY)), 1))
    bleed *= _frame_gains(bleed, target, weights)
    return Bleed(frames, bleed)


def _frame_gains(bleed: Complexes, target: Complexes, weights: Floats) -> Floats:
    """(frames,) gains on the prediction, which follow a gate or a compressor on either track."""
    weighted = (bleed * weights).view(np.float32)
    along, power = (
        np.einsum("bt,bt->t", weighted, each.view(np.float32)).reshape(-1, 2).sum(axis=1)
        for each in (target, bleed)
    )
    return np.asarray(
        ((along + _GAIN_PRIOR_WEIGHT) / (power + _GAIN_PRIOR_WEIGHT)).clip(0, _MOST_GAIN)
    )
