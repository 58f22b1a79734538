"""Who of two sources leads when. The sweeps are shown that, and start from it if they were lost."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY, Floats
from mdld_sep.networks.leads import agreement
from mdld_sep.networks.small import shipped_weights
from mdld_sep.room.learned import moments
from mdld_sep.room.learned.restart import forget
from mdld_sep.room.learned.spectrum import HIGHEST_HZ, Spectrum, band_of, band_signals

_GAINS = 0.15, 0.4  # expected of the new leads: where forgetting begins, and where it is whole
_COSINES, _LOCAL_MOMENTS = (0.5, 0.85), 8  # of two leads that disagree, and that agree
_FAINTEST_LEAD, _MOST_LEAD = 0.3, 0.9
_KEPT_EVERY = 64  # samples; the leads change far more slowly than that
_JUDGED_SECONDS = 2, 20  # less tells little, and the work grows with the cube of the length


def with_leads(spectrum: Spectrum) -> Spectrum:
    """It shares its estimates with `spectrum`, and may have changed them."""
    seconds, sources = 0.5 / spectrum.step_hz, len(spectrum.values) - spectrum.has_noise
    if sources != 2 or not _JUDGED_SECONDS[0] <= seconds <= _JUDGED_SECONDS[1]:
        return spectrum
    heard = slice(0, round(seconds * moments.RATE))
    images = moments.in_whole_moments(band_signals(spectrum.values, heard))
    expected = agreement(moments.clues_of(images.sum(axis=0)), shipped_weights("leads"))
    own, loudness = moments.leads_of(images[:2])
    found, gain = likeliest_leads(expected, own, loudness)

    band = band_of(spectrum, 0, HIGHEST_HZ)
    times = (np.linspace(0, heard.stop, band.stop) - moments.HOP / 2) / moments.MOMENT
    lead, forgotten = (
        np.interp(times, np.arange(len(found)), each).astype(np.float32)
        for each in (
            found.clip(-_MOST_LEAD, _MOST_LEAD),
            _disagreement(found, own, loudness) * np.interp(gain, _GAINS, (0, 1)),
        )
    )
    leads = np.array([lead, -lead, 0 * lead][: len(images)])
    if forgotten.any():
        forget(spectrum, band, (1 + leads[:2]) / 2, forgotten)
    return replace(spectrum, leads=leads[:, ::_KEPT_EVERY].copy())


def _disagreement(one: Floats, other: Floats, loudness: Floats) -> Floats:
    """From 0 to 1 around each moment. Estimates hold more than a lead, so right stretches stay."""
    both, first, second = ndimage.gaussian_filter1d(
        np.array([one * other, one * one, other * other]) * loudness, _LOCAL_MOMENTS
    )
    return np.asarray(np.interp(both / (np.sqrt(first * second) + TINY), _COSINES, (1, 0)))


def likeliest_leads(expected: Floats, own: Floats, loudness: Floats) -> tuple[Floats, float]:
    """The leads whose products come nearest to the `expected` ones, with the sign of `own`.

    Also gives how much more than `own` they are expected to explain, as a share of the true leads.
    """
    roots = np.sqrt(loudness / loudness.sum())
    weighted, own = roots[:, None] * expected * roots, roots * own
    values, vectors = np.linalg.eigh(weighted)
    best = vectors[:, -1] * (-1 if vectors[:, -1] @ own < 0 else 1)
    explained = own @ weighted @ own / (own @ own + TINY)
    gain = (values[-1] - explained) / max(weighted.trace(), values[-1], _FAINTEST_LEAD**2)
    return expected @ (roots * best) / np.sqrt(max(values[-1], TINY)), float(gain)
