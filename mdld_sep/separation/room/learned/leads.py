"""Frame-wise dominance of two sources, as a feature and for re-initialising a failed separation."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.networks.leads import agreement
from mdld_sep.networks.small import Weights
from mdld_sep.separation.room.learned import moments
from mdld_sep.separation.room.learned.restart import forget
from mdld_sep.separation.room.learned.spectrum import Spectrum, band_of

# Expected of the new leads: where forgetting begins, and where it is whole.
_RESTART_GAINS = 0.15, 0.4
_AGREEMENT_COSINES = (0.5, 0.85)  # of two leads that disagree
_LOCAL_MOMENTS = 8  # that agree
_FAINTEST_LEAD = 0.3
_MOST_LEAD = 0.9
_LEAD_STEP_SAMPLES = 64  # samples; the leads change far more slowly than that
_LEAST_SECONDS = 2  # less tells little
MOST_SECONDS = 20  # the work grows with the cube of the length


def with_leads(spectrum: Spectrum, weights: Weights) -> Spectrum:
    """It shares its estimates with `spectrum`, and may have changed them."""
    seconds, sources = 0.5 / spectrum.step_hz, len(spectrum.values) - spectrum.has_noise
    if sources != 2 or not _LEAST_SECONDS <= seconds <= MOST_SECONDS:
        return spectrum
    images = moments.signals_of(spectrum.values, spectrum.step_hz)
    own, loudness = moments.leads_of(images[:2])
    found, gain = likeliest_leads(expected_products(images.sum(axis=0), weights), own, loudness)
    forgotten = _disagreement(found, own, loudness) * np.interp(gain, _RESTART_GAINS, (0, 1))

    # Only the band that the leads were measured in: above it, one's sibilant tops another's vowel.
    band, found = band_of(spectrum, 0, moments.RATE / 2), found.clip(-_MOST_LEAD, _MOST_LEAD)
    times = (np.linspace(0, seconds * moments.RATE, band.stop) - moments.HOP / 2) / moments.MOMENT
    if forgotten.any():
        lead = _at(times, found)
        forget(spectrum, band, np.array([1 + lead, 1 - lead]) / 2, _at(times, forgotten))
    lead = _at(times[::_LEAD_STEP_SAMPLES], found)
    return replace(spectrum, leads=np.array([lead, -lead, 0 * lead][: len(images)]))


def _at(times: Floats, by_moment: Floats) -> Floats:
    return np.interp(times, np.arange(len(by_moment)), by_moment).astype(np.float32)


def _disagreement(one: Floats, other: Floats, loudness: Floats) -> Floats:
    """From 0 to 1 around each moment. Estimates hold more than a lead, so right stretches stay."""
    both, first, second = ndimage.gaussian_filter1d(
        np.array([one * other, one * one, other * other]) * loudness, _LOCAL_MOMENTS
    )
    return np.asarray(
        np.interp(both / (np.sqrt(first * second) + TINY), _AGREEMENT_COSINES, (1, 0))
    )


def expected_products(mixture: Floats, weights: Weights) -> Floats:
    """Of the leads at each two moments of (channels, samples), as `moments.signals_of` gives it."""
    return agreement(moments.lead_features(mixture), weights)


def principal_leads(expected: Floats, loudness: Floats) -> tuple[Floats, Floats]:
    """The leads whose products come nearest to the `expected` ones, with either sign.

    Also gives the rising eigenvalues. The last is the leads' mean square, by loudness.
    """
    roots = np.sqrt(loudness / loudness.sum())
    values, vectors = np.linalg.eigh(roots[:, None] * expected * roots)
    return expected @ (roots * vectors[:, -1]) / np.sqrt(max(values[-1], TINY)), values


def likeliest_leads(expected: Floats, own: Floats, loudness: Floats) -> tuple[Floats, float]:
    """The principal leads, with the sign of `own`.

    Also gives how much more than `own` they are expected to explain, as a share of the true leads.
    """
    (found, values), weighted = principal_leads(expected, loudness), own * loudness / loudness.sum()
    explained = weighted @ expected @ weighted / (weighted @ own + TINY)
    gain = (values[-1] - explained) / max(values.sum(), values[-1], _FAINTEST_LEAD**2)
    return found * (-1 if found @ weighted < 0 else 1), float(gain)
