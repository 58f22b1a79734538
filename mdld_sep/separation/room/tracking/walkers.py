"""Detecting two moving talkers who overlap, from the dominance network alone."""

import numpy as np

from mdld_sep.core.arrays import TINY, Blocks, Floats
from mdld_sep.networks.small import Weights
from mdld_sep.separation.room.learned import moments
from mdld_sep.separation.room.learned.leads import expected_products, principal_leads
from mdld_sep.separation.room.learned.spectrum import cosine_transform

_LEAST_SECONDS = 4
_CLEAR_LEAD = 0.3
_LEAST_AUDIBLE_LEVEL = 0.3
# On generated scenes, a lone source in noise changed hands at most 1.2 times a second.
_LEAST_CHANGES = 1.4
_MOST_UNEXPLAINED = 0.25  # the second eigenvalue, against the variance of the leads


def two_at_once(stretches: Blocks, rate: float, weights: Weights) -> bool:
    """In most of an excerpt's (channels, samples). More than two can pass as well."""
    votes = [_judged(each, rate, weights) for each in stretches]
    return 2 * sum(votes) > len(votes)


def _judged(stretch: Floats, rate: float, weights: Weights) -> bool:
    if stretch.shape[1] < _LEAST_SECONDS * rate:
        return False
    mixture = moments.signals_of(*cosine_transform(stretch[None], rate))[0]
    return lead_changes_hands(expected_products(mixture, weights), moments.loudness_of(mixture))


def lead_changes_hands(expected: Floats, loudness: Floats) -> bool:
    """Whether one lead explains these (moments, moments) products, and often changes its sign.

    A lone walker's moments also fall into two groups, but those change slowly and fit poorly.
    """
    leads, values = principal_leads(expected, loudness)
    variance = values[-1] - np.average(leads, weights=loudness + TINY) ** 2
    signs = np.sign(leads[(np.abs(leads) > _CLEAR_LEAD) & (loudness > _LEAST_AUDIBLE_LEVEL)])
    changes = np.count_nonzero(np.diff(signs)) / (len(leads) * moments.MOMENT / moments.RATE)
    return bool(changes >= _LEAST_CHANGES and values[-2] <= _MOST_UNEXPLAINED * variance)
