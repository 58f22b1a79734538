"""When the owner of a track speaks, or plays."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.dsp.levels import active_level

_SOUNDING, _PLAIN = 1e-3, 1e-2  # of the owner's level; a word reaches the latter at least once
_FAINTEST = 1e-3  # an owner's level is at least this share of the loudest one's
_WORD_SECONDS = 0.4
_RISE, _RISE_SECONDS, _STROKES_A_SECOND = 16, 0.05, 0.7
_LITTLE_SPEECH = 0.5  # of a drum's sound


def owners_speaking(measures: Floats, step: float) -> Masks:
    """(tracks, frames), from (tracks, power and odds of speech, frames) `step` seconds apart."""
    powers, is_speech = measures[:, 0].astype(float), measures[:, 1] > 0
    levels = active_level(powers * is_speech)[:, None]
    levels = np.maximum(levels, _FAINTEST * levels.max())
    is_plain = is_speech & (powers > _PLAIN * levels)
    in_a_word = ndimage.maximum_filter1d(is_plain, 2 * round(_WORD_SECONDS / step) + 1, axis=1)
    speaking = in_a_word & is_speech & (powers > _SOUNDING * levels)

    # Each stroke of a drum is a knock, which is no turn. But a drum is struck again and again.
    sounding = powers > _PLAIN * active_level(powers)[:, None]
    is_drum = _strokes(powers, step) > _STROKES_A_SECOND * powers.shape[1] * step
    is_drum &= (sounding & is_speech).sum(axis=1) < _LITTLE_SPEECH * sounding.sum(axis=1)
    return np.where(is_drum[:, None], sounding, speaking)


def _strokes(powers: Floats, step: float) -> Floats:
    """(tracks,): how often each rises suddenly to near its level."""
    before = np.roll(powers, round(_RISE_SECONDS / step), axis=1)
    is_struck = (powers > _RISE * before) & (powers > 0.1 * active_level(powers)[:, None])
    return np.asarray((is_struck[:, 1:] & ~is_struck[:, :-1]).sum(axis=1))
