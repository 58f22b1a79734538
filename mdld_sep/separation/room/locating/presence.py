"""Activity priors from the direct paths, which keep EM from giving away a brief talker's component.

In a conversation, the pauses and the others' echoes far outnumber such a person's words, and EM
gives their place to those.
"""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.onsets import Onsets
from mdld_sep.separation.room.locating.paths import Paths, claims, closeness, fit_of

_SYLLABLE_FRAMES = 5
_QUIET_FRAME_WEIGHT = 0.3  # of the mean weight of a frame's onsets: with less, a frame says little
_SILENT_SHARE, _SPEAKING_SHARE = 0.35, 0.7  # of the way from a path's least share to its greatest
_REACH_FRAMES, _LATER_FRAMES = 13, 2  # a word goes on after its onsets
_LEAST_FRAMES = 470  # about 15 s
_TURN_FRAMES, _LEAST_LEADER_SHARE = 14, 0.68  # and the leading place's usual share of so long
_MOST_PRESENCE_OF_A_BRIEF_TALKER = 0.15  # of the time
_MOST_POSTERIOR_WHILE_ABSENT = 0.5  # of what the fit gave it, at other times
_PRESENCE_THAT_NEEDS_NO_PRIOR = 0.3  # of the time
_LEAST_PRIOR = 0.003  # the least prior


def path_claims(paths: Paths, onsets: Onsets) -> Floats:
    """(bins, paths, frames)."""
    fits = fit_of(closeness(paths.vectors, onsets.points), onsets.points.shape[1])
    return claims(fits, onsets.weights)


def presence(claimed: Floats, onsets: Onsets) -> Floats:
    """(paths, frames) from 0 to 1, by their `path_claims`."""
    own, total = (
        ndimage.uniform_filter1d(x.sum(axis=0), _SYLLABLE_FRAMES, axis=-1)
        for x in (claimed, onsets.weights)
    )
    shares = own / (total + _QUIET_FRAME_WEIGHT * total.mean() + TINY)
    least, greatest = np.quantile(shares, [0.1, 0.995], axis=1, keepdims=True)
    heard = np.interp(
        (shares - least) / (greatest - least + TINY), [_SILENT_SHARE, _SPEAKING_SHARE], [0, 1]
    )
    return np.asarray(
        ndimage.maximum_filter1d(heard**2, _REACH_FRAMES, axis=1, origin=_LATER_FRAMES)
    )


def holding_priors(heard: Floats, fitted: Floats) -> Floats | None:
    """Priors that hold places to their `presence`, if one has strayed.

    All are (places, frames). `fitted` is how much of each frame a free fit gave each. Where all
    talk at once, a faint source is seldom `heard` too, and holding it would cost 2 dB.
    """
    steady = ndimage.uniform_filter1d(fitted, _TURN_FRAMES, axis=1)
    is_in_turns = steady.max(axis=0).sum() > _LEAST_LEADER_SHARE * steady.sum()
    is_elsewhere = (fitted * (1 - heard)).sum(axis=1) > _MOST_POSTERIOR_WHILE_ABSENT * fitted.sum(
        axis=1
    )
    has_strayed = is_elsewhere & (heard.mean(axis=1) < _MOST_PRESENCE_OF_A_BRIEF_TALKER)
    if heard.shape[1] < _LEAST_FRAMES or not is_in_turns or not has_strayed.any():
        return None
    # The others are held too, unless they are heard often, or the next would take the pauses.
    otherwise = (heard.mean(axis=1, keepdims=True) / _PRESENCE_THAT_NEEDS_NO_PRIOR) ** 4
    return np.asarray(np.maximum(heard, otherwise.clip(_LEAST_PRIOR, 1)), np.float32)
