"""Speaker activity from the components' frame-wise posteriors, with their leakage inverted."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats, Masks, gaps_to
from mdld_sep.core.timeline.turns import PAUSE_SECONDS, Timeline, timeline_from
from mdld_sep.dsp.levels import active_level
from mdld_sep.separation.room.tracking.listening import Heard

_SYLLABLE_FRAMES = 3
_DOMINANCE_FRAMES = 7
_STAY_SECONDS = 6  # of a person's own talk
_LEAST_POWER_OF_THE_LOUDEST = 0.25
# The share of the energy that has one plain owner, in a conversation.
_LEAST_SINGLE_SPEAKER_SHARE = 0.6
_MOST_LEAKAGE = 0.55  # of a place's own share: if another gets so much of its talk, the two are one
_LEAST_POSTERIOR = 0.16  # of a frame
_LEAST_RELATIVE_POWER = 3e-3  # of the place's own level


def take_turns(heard: Heard) -> bool:
    """As people do, and a band does not."""
    loudness = np.sqrt(heard.powers.sum(axis=0)) + TINY
    steady = ndimage.uniform_filter1d(
        heard.by_source(heard.shares) * loudness, _DOMINANCE_FRAMES, axis=1
    )
    is_plain = steady.max(axis=0) > 0.7 * steady.sum(axis=0)
    return bool(
        np.average(is_plain & (heard.speech > 0), weights=loudness) >= _LEAST_SINGLE_SPEAKER_SHARE
    )


def dominant_turns(heard: Heard) -> Timeline:
    """The turns of whoever dominates, with few false alarms and no backchannels."""
    steady = ndimage.uniform_filter1d(heard.by_source(heard.powers), _DOMINANCE_FRAMES, axis=1)
    leads = steady > _LEAST_POWER_OF_THE_LOUDEST * steady.max(axis=0)
    return timeline_from(leads & (heard.speech > 0), heard.step, heard.seconds)


def turns_in(heard: Heard, dominant: Timeline) -> Timeline:
    """With the words said under another's, and rather too many than too few.

    The `dominant` turns show how much of each place's posterior leaks to the others, which is then
    inverted. Places that cannot be told apart are pooled, and go to the nearest dominant turn.
    """
    from scipy.sparse.csgraph import connected_components  # noqa: PLC0415 - slow to import

    is_dominant = _at_places(dominant, heard)
    alone = (is_dominant & (is_dominant.sum(axis=0) == 1)) * np.sqrt(heard.powers.sum(axis=0))
    leaks = _leaks(heard.shares, alone)
    _, groups = connected_components(
        leaks > _MOST_LEAKAGE * leaks.diagonal()[:, None], directed=False
    )
    sums = np.eye(groups.max() + 1)[groups].T
    sounds = _sounding(sums @ heard.shares, sums @ heard.powers, sums @ alone) & (heard.speech > 0)
    gaps = gaps_to(is_dominant)
    is_nearest = gaps <= np.array([gaps[groups == group].min(axis=0) for group in groups])
    found = sounds[groups] & is_nearest
    # Where no place is active, keep the dominant speaker, unless another was active close by.
    is_near = gaps_to(found) * heard.step < PAUSE_SECONDS
    speaking = np.where(sounds.any(axis=0), found, is_dominant & (is_near | ~is_near.any(axis=0)))
    return timeline_from(heard.by_source(speaking) > 0, heard.step, heard.seconds)


def _at_places(timeline: Timeline, heard: Heard) -> Masks:
    """(places, frames): each turn is at the place that its owner's talk around it comes from.

    So a lone turn from somebody else's seat is taken for that person's.
    """
    speaking = timeline.speaking(np.arange(len(heard.speech)) * heard.step)
    is_dominant, stay = np.zeros(heard.shares.shape, bool), round(_STAY_SECONDS / heard.step)
    for source, frames in enumerate(map(np.flatnonzero, speaking)):
        own = np.flatnonzero(heard.owners == source)
        steady = ndimage.uniform_filter1d(heard.shares[np.ix_(own, frames)], stay, axis=1)
        is_dominant[own[steady.argmax(axis=0)], frames] = True
    return is_dominant


def _leaks(shares: Floats, alone: Floats) -> Floats:
    """(places, places): each one's mean shares while the first speaks alone, if it ever does."""
    sums = alone.sum(axis=1, keepdims=True)
    return np.where(sums > 0, alone @ shares.T / (sums + TINY), np.eye(len(shares)))


def _sounding(shares: Floats, powers: Floats, alone: Floats) -> Masks:
    """All are (places, frames)."""
    own = np.linalg.pinv(_leaks(shares, alone)).T @ shares
    own = ndimage.uniform_filter1d(own, _SYLLABLE_FRAMES, axis=1)
    levels = active_level(powers)
    return np.asarray((own > _LEAST_POSTERIOR) & (powers > _LEAST_RELATIVE_POWER * levels[:, None]))
