"""A segment's estimates as one long cosine transform, of which a sweep takes a band.

The inverse transform of a slice is that band, moved down to 0 Hz and sampled as slowly as it can
be. So a sweep costs what its width does, whatever the recording's rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats

HIGHEST_HZ = 8000
GUIDE_HZ = 1000, 3000  # where sources are told apart best, which helps the other bands
TAPER_HZ = 24  # a change that ended abruptly at a band's edge would ring there


@dataclass(frozen=True, eq=False)
class Spectrum:
    values: Floats  # (rows, channels, coefficients); sweeps change them in place
    step_hz: float
    visits: Floats  # (coefficients,): how many sweeps each has had
    has_noise: bool  # whether the last row is the noise
    level: float  # the mixture's energy, as if it were spread over 1 kHz
    leads: Floats  # (rows, times) from -1 to 1, evenly over the segment; 0 where they are unknown


def cosine_transform(signals: Floats, rate: float) -> tuple[Floats, float]:
    """(rows, channels, coefficients) up to HIGHEST_HZ, and the hertz between them."""
    size = int(fft.next_fast_len(signals.shape[-1], real=True))
    step_hz = rate / 2 / size
    kept = round(HIGHEST_HZ / step_hz)
    return np.array([fft.dct(x, n=size, norm="ortho")[:, :kept] for x in signals]), step_hz


def spectrum_of(values: Floats, step_hz: float, has_noise: bool) -> Spectrum:
    level = float(np.square(values.sum(axis=0)).sum()) * step_hz / 1000 + TINY
    visits, leads = np.zeros(values.shape[-1], np.float32), np.zeros((len(values), 1), np.float32)
    return Spectrum(values, step_hz, visits, has_noise, level, leads)


def band_of(spectrum: Spectrum, low_hz: float, high_hz: float) -> slice:
    """Its length is one that transforms fast, so it may reach past the last coefficient."""
    first = round(low_hz / spectrum.step_hz)
    last = min(round(high_hz / spectrum.step_hz), len(spectrum.visits))
    return slice(first, first + int(fft.next_fast_len(max(1, last - first), real=True)))


def band_signals(values: Floats, band: slice) -> Floats:
    return np.asarray(fft.idct(values[..., band], n=band.stop - band.start, norm="ortho"))


def band_power(spectrum: Spectrum, low_hz: float, high_hz: float) -> Floats:
    """Each row's (rows, samples) power in that band, at the band's own rate."""
    band = band_of(spectrum, low_hz, high_hz)
    return np.asarray(np.square(band_signals(spectrum.values, band)).sum(axis=1))


def taper(spectrum: Spectrum, band: slice) -> Floats:
    """The weight of a change at each of the band's coefficients that exists."""
    places = np.arange(band.start, min(band.stop, len(spectrum.visits)), dtype=np.float32)
    inside = np.minimum(band.stop - places, places - band.start if band.start else np.inf)
    return np.asarray(np.sin(np.pi / 2 * (inside * spectrum.step_hz / TAPER_HZ).clip(0, 1)) ** 2)


def add_to_band(spectrum: Spectrum, band: slice, signals: Floats) -> None:
    weights = taper(spectrum, band)
    spectrum.values[..., band] += fft.dct(signals, norm="ortho")[..., : len(weights)] * weights
    spectrum.visits[band] += 1
