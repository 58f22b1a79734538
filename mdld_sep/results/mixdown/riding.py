"""Gains over time: levelling one person's talk, and turning their track down outside it."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats, Masks, gaps_to
from mdld_sep.dsp.levels import active_level
from mdld_sep.results.mixdown.steps import STEP_SECONDS, Steps

# These are seconds of a person's own speech. The median passes over any emphasis that is shorter
# than half of it, and yet follows at once when they lean back and stay there.
_PHRASE_SECONDS, _MEDIAN_SECONDS, _GLIDE_SECONDS = 1.5, 7, 0.7
_FREE_DB, _MOST_DB = 0.25, 15
_SYLLABLE_POWER = 0.02  # of the loudest step within a second
_LEAST_VOICE_POWER, _LEAST_VOICED_STEPS = 0.005, 3  # of a talker's level
_HOLD_SECONDS, _FADE_SECONDS = 0.3, 0.15
_LEAST_CHANGE = 0.02  # in nepers, for an envelope to get a point


def _size(seconds: float) -> int:
    return round(seconds / STEP_SECONDS) | 1


def levelling(steps: Steps, in_turns: Masks) -> Floats:
    """(steps,) factors. They rest during pauses, so that noise does not swell there."""
    powers = steps.powers * in_turns
    loudest = ndimage.maximum_filter1d(powers, _size(2))
    spoken = np.flatnonzero(powers > _SYLLABLE_POWER * loudest)
    if len(spoken) < _size(_MEDIAN_SECONDS):
        return np.ones(len(powers))
    phrase = np.full(_size(_PHRASE_SECONDS), 1 / _size(_PHRASE_SECONDS))
    phrases = 10 * np.log10(ndimage.convolve1d(powers[spoken], phrase))
    levels = ndimage.median_filter(phrases, _size(_MEDIAN_SECONDS))
    wanted = np.median(levels) - levels
    decibels = np.sign(wanted) * np.clip(np.abs(wanted) - _FREE_DB, 0, _MOST_DB)
    decibels = ndimage.uniform_filter1d(decibels, _size(_GLIDE_SECONDS))
    return np.asarray(10 ** (np.interp(np.arange(len(powers)), spoken, decibels) / 20))


def with_voice(steps: Steps, in_turns: Masks) -> Masks:
    """The turns, and any laugh or "mm-hm" that they miss."""
    level = active_level(steps.powers * in_turns) or active_level(steps.powers)
    is_voice = steps.voiced & (steps.powers > _LEAST_VOICE_POWER * level)
    return np.asarray(
        in_turns | ndimage.binary_opening(is_voice, np.ones(_LEAST_VOICED_STEPS, bool))
    )


def openness(sounding: Masks, may_hold: Masks) -> Floats:
    """(people, steps) from 0 to 1. A pause keeps the nearest of those who `may_hold` it open.

    Otherwise the room's tone would come and go with each turn.
    """
    is_open = ndimage.maximum_filter1d(sounding, _size(2 * _HOLD_SECONDS + _FADE_SECONDS), axis=1)
    if len(holders := np.flatnonzero(may_hold & sounding.any(axis=1))):
        nearest = holders[gaps_to(sounding[holders]).argmin(axis=0)]
        pauses = np.flatnonzero(~sounding.any(axis=0))
        is_open[nearest[pauses], pauses] = True
    return np.asarray(ndimage.uniform_filter1d(is_open.astype(float), _size(_FADE_SECONDS), axis=1))


def envelope_of(factors: Floats) -> Floats:
    """(points, 2) times and factors, with points only where it changes; or none if it is all 1."""
    if np.allclose(factors, 1):
        return np.zeros((0, 2))
    changes = np.flatnonzero(np.diff(np.round(np.log(factors) / _LEAST_CHANGE)))
    kept = np.unique([0, *changes, *(changes + 1)])
    return np.column_stack([(kept + 0.5) * STEP_SECONDS, factors[kept]])
