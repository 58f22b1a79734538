"""When each direct path is heard, as a prior for the fit.

Without it, the place of someone who says little is drawn to the pauses and to the others' echoes,
which far outnumber their words. The joiner's weights depend on every number here.
"""

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY, Floats
from mdld_sep.room.locating.paths import Paths, claims, closeness, fit_of
from mdld_sep.transforms.onsets import Onsets

_SYLLABLE_FRAMES = 5
_QUIET = 0.3  # of the mean weight of a frame's onsets: with less, a frame says little
_SILENT, _SPEAKING = 0.35, 0.7  # of the way from a path's least share to its greatest
_REACH_FRAMES, _LATER_FRAMES = 13, 2  # a word goes on after its onsets
_OFTEN = 0.3  # of the time: a path that is heard so much needs no help
_LEAST = 0.003


def path_claims(paths: Paths, onsets: Onsets) -> Floats:
    """(bins, paths, frames)."""
    fits = fit_of(closeness(paths.vectors, onsets.points), onsets.points.shape[1])
    return claims(fits, onsets.weights)


def presence(claimed: Floats, onsets: Onsets) -> Floats:
    """(paths, frames) up to 1, from their `path_claims`."""
    own, total = (
        ndimage.uniform_filter1d(x.sum(axis=0), _SYLLABLE_FRAMES, axis=-1)
        for x in (claimed, onsets.weights)
    )
    shares = own / (total + _QUIET * total.mean() + TINY)
    least, greatest = np.quantile(shares, [0.1, 0.995], axis=1, keepdims=True)
    heard = np.interp((shares - least) / (greatest - least + TINY), [_SILENT, _SPEAKING], [0, 1])
    heard = ndimage.maximum_filter1d(heard**2, _REACH_FRAMES, axis=1, origin=_LATER_FRAMES)
    otherwise = (heard.mean(axis=1, keepdims=True) / _OFTEN) ** 4
    return np.asarray(np.maximum(heard, otherwise.clip(_LEAST, 1)), np.float32)
