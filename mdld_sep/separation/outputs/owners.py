"""VAD for close microphones: when the owner of a track speaks, or plays."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.dsp.levels import active_level

# Of the owner's level; a word reaches the latter at least once.
_LEAST_POWER_IN_A_WORD = 1e-3
_LEAST_PEAK_OF_A_WORD = 1e-2
_LEAST_RELATIVE_LEVEL = 1e-3  # an owner's level is at least this share of the loudest one's
_WORD_SECONDS = 0.4
_STROKE_RISE = 16
_RISE_SECONDS = 0.05
_STROKES_A_SECOND = 0.7
_MOST_SPEECH_IN_A_DRUM = 0.5  # of a drum's sound


def owners_speaking(measures: Floats, step: float) -> Masks:
    """(tracks, frames), from (tracks, power and odds of speech, frames) `step` seconds apart."""
    powers, is_speech = measures[:, 0].astype(float), measures[:, 1] > 0
    levels = active_level(powers * is_speech)[:, None]
    levels = np.maximum(levels, _LEAST_RELATIVE_LEVEL * levels.max())
    is_plain = is_speech & (powers > _LEAST_PEAK_OF_A_WORD * levels)
    in_a_word = ndimage.maximum_filter1d(is_plain, 2 * round(_WORD_SECONDS / step) + 1, axis=1)
    speaking = in_a_word & is_speech & (powers > _LEAST_POWER_IN_A_WORD * levels)

    # Each stroke of a drum is a knock, which is no turn. But a drum is struck again and again.
    sounding = powers > _LEAST_PEAK_OF_A_WORD * active_level(powers)[:, None]
    is_drum = _strokes(powers, step) > _STROKES_A_SECOND * powers.shape[1] * step
    is_drum &= (sounding & is_speech).sum(axis=1) < _MOST_SPEECH_IN_A_DRUM * sounding.sum(axis=1)
    return np.where(is_drum[:, None], sounding, speaking)


def _strokes(powers: Floats, step: float) -> Floats:
    """(tracks,): how often each rises suddenly to near its level."""
    before = np.roll(powers, round(_RISE_SECONDS / step), axis=1)
    is_struck = (powers > _STROKE_RISE * before) & (powers > 0.1 * active_level(powers)[:, None])
    return np.asarray((is_struck[:, 1:] & ~is_struck[:, :-1]).sum(axis=1))
