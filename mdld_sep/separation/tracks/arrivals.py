"""Time and level differences between two tracks, by GCC-PHAT in windows of two seconds."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.dsp.framing import sine_window
from mdld_sep.dsp.gcc import around_zero, correlation_of, exact_peak

RATE, HOP = 8000, 8192  # a window is two hops
REACH_MS = 550  # the longest echo
_BAND_HZ = 40, 3600
_MOST_LAG = REACH_MS * RATE // 1000
# Samples beside a peak: its own width, and then its reflections.
_PEAK_WIDTH = 8
_TAIL_SAMPLES = 320
_SMOOTHED_BINS = 9
_LEAST_PEAK_SCORE = 7.0  # standard errors by which a peak must stand out
_ONE_LAG_MS = 0.3
_HERTZ = fft.rfftfreq(2 * HOP, 1 / RATE)
_BINS = slice(*np.searchsorted(_HERTZ, _BAND_HZ))


class Arrival(NamedTuple):
    """One sound at two tracks. A measure is positive where it suggests that `first` is nearer."""

    window: int
    first: int
    second: int
    lag_ms: float  # how much later it is at the second
    lead_db: float  # how much louder it is at the first
    tail: float  # from -1 to 1: how far the reflections follow the peak, and do not precede it
    clarity: float  # in standard errors

    def turned(self) -> "Arrival":
        """The same from the second's side."""
        measures = -self.lag_ms, -self.lead_db, -self.tail
        return Arrival(self.window, self.second, self.first, *measures, self.clarity)


@dataclass(frozen=True, eq=False)
class _Spectrum:
    phases: Complexes  # (bins,) of unit length
    power: Floats  # (bins,), smoothed
    level: Floats  # its logarithm
    weight: Floats  # which favours the bins with sound, but far less than their power does


def arrivals_in(window: int, signal: Floats) -> list[Arrival]:
    """Of (tracks, 2 × HOP) samples at RATE: at most two for each pair of tracks."""
    values = fft.rfft(signal * sine_window(HOP).astype(np.float32))[:, _BINS]
    sounding = np.flatnonzero(np.abs(values).max(axis=1) > 1e-7).tolist()
    spectra = {track: _spectrum(values[track]) for track in sounding}
    return [
        Arrival(window, first, second, *measures)
        for first, second in itertools.combinations(sounding, 2)
        for measures in _shared(spectra[first], spectra[second])
    ]


def _spectrum(values: Complexes) -> _Spectrum:
    magnitudes = np.abs(values) + np.float32(TINY)
    power = ndimage.uniform_filter1d(np.square(magnitudes), _SMOOTHED_BINS).clip(TINY)
    return _Spectrum(values / magnitudes, power, np.log(power), (power / power.max()) ** 0.125)


def _shared(first: _Spectrum, second: _Spectrum) -> Iterator[tuple[float, float, float, float]]:
    """Two who talk at once each have the half of the bins in which their own track does better."""
    cross, ahead = second.phases * first.phases.conj(), first.level - second.level
    is_firsts = ahead > np.median(ahead[::8])
    halves = is_firsts, ~is_firsts
    weighted = np.zeros((2, HOP + 1), np.complex64)
    weighted[:, _BINS] = cross * halves[0] * first.weight, cross * halves[1] * second.weight
    correlations = around_zero(correlation_of(weighted, 2 * HOP), _MOST_LAG + _TAIL_SAMPLES)
    peaks = [_peak(each) for each in correlations]
    powers = first.power / first.power.mean(), second.power / second.power.mean()
    if abs(peaks[0][0] - peaks[1][0]) < _ONE_LAG_MS:
        # Only bins in which both have sound count, and so neither's noise or rumble.
        found = [(_peak(correlations.sum(axis=0)), np.minimum(*powers))]
    else:
        found = [(peak, x * half) for peak, x, half in zip(peaks, powers, halves, strict=True)]
    for (lag_ms, tail, clarity), power in found:
        if clarity > _LEAST_PEAK_SCORE:
            lead_db = 10 / np.log(10) * np.average(ahead, weights=np.sqrt(power) + TINY)
            yield lag_ms, float(lead_db), tail, clarity


def _peak(correlation: Floats) -> tuple[float, float, float]:
    """Its lag, tail and clarity. It may have either sign, since a microphone may be reversed."""
    heights = np.abs(correlation)
    top = _TAIL_SAMPLES + int(heights[_TAIL_SAMPLES:-_TAIL_SAMPLES].argmax())
    before = np.mean(np.square(heights[top - _TAIL_SAMPLES : top - _PEAK_WIDTH]))
    after = np.mean(np.square(heights[top + _PEAK_WIDTH + 1 : top + _TAIL_SAMPLES + 1]))
    # A held note or a short burst correlates by chance near the peak more than elsewhere.
    chance = max(min(before, after), np.mean(np.square(heights))) ** 0.5 + TINY
    exact, middle = exact_peak(heights, np.array(top))
    lag_ms = (exact - _MOST_LAG - _TAIL_SAMPLES) * 1000 / RATE
    return float(lag_ms), float((after - before) / (after + before + TINY)), float(middle / chance)
