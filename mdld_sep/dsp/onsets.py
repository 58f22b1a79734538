"""The points at which a sound begins. There its direct path arrives before its reflections."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.levels import noise_quantile, sounding_frames
from mdld_sep.dsp.stft import USABLE_BAND, bin_hertz, bins_below, power_of, stft_by_bin

# The counter's weights depend on every number here.
FRAME_MS = 64
_BAND_HZ = 120, 7400
_PEAK_DECAY = 0.5
_ONSET_RISE = 2.0
_NOISE_QUANTILE = 0.06
_NOISE_MARGIN = 10.0


@dataclass(frozen=True, eq=False)
class Onsets:
    points: Complexes  # (bins, channels, frames), of unit length
    weights: Floats  # (bins, frames), from 0 to 1
    hertz: Floats  # (bins,)


def find_onsets(signal: Floats, rate: float) -> Onsets:
    hop = hop_length(FRAME_MS, rate)
    spectra = stft_by_bin(signal, hop, bins_below(min(_BAND_HZ[1], USABLE_BAND * rate), hop, rate))
    power, hertz = power_of(spectra) + np.float32(TINY), bin_hertz(len(spectra), hop, rate)
    near = power.T.copy()
    near[:, 1:-1] = (near[:, :-2] + near[:, 1:-1] + near[:, 2:]) / 3
    past = np.zeros_like(near)
    for frame in range(1, len(past)):
        np.maximum(near[frame - 1], past[frame - 1] * _PEAK_DECAY, out=past[frame])
    quiet = noise_quantile(near.T, _NOISE_QUANTILE, sounding_frames(near.T), default=1)[:, None]
    weights = (
        (power / (power + _ONSET_RISE * past.T)) ** 2 * power / (power + _NOISE_MARGIN * quiet)
    )
    weights[hertz < _BAND_HZ[0]] = 0
    return Onsets(spectra * (power**-0.5)[:, None], weights.astype(np.float32), hertz)
