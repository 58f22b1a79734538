"""Who of two sources leads when. The sweeps are shown that, and start from it if they were lost."""

from dataclasses import replace

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.networks.leads import agreement
from mdld_sep.networks.small import shipped_weights
from mdld_sep.room.learned import moments
from mdld_sep.room.learned.restart import forget
from mdld_sep.room.learned.spectrum import HIGHEST_HZ, Spectrum, band_of, band_signals

_GAINS = 0.25, 0.5  # expected of the new leads: below, nothing is forgotten; and above, all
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
    found, gain = likeliest_leads(expected, *moments.leads_of(images[:2]))

    band = band_of(spectrum, 0, HIGHEST_HZ)
    times = np.linspace(0, heard.stop, band.stop) - moments.HOP / 2
    lead = np.interp(times, np.arange(len(found)) * moments.MOMENT, found)
    leads = np.outer([1, -1, 0][: len(images)], lead.clip(-_MOST_LEAD, _MOST_LEAD)).astype("f")
    if forgotten := float(np.interp(gain, _GAINS, (0, 1))):
        forget(spectrum, band, (1 + leads[:2]) / 2, forgotten)
    return replace(spectrum, leads=leads[:, ::_KEPT_EVERY].copy())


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
