"""Harmonic features: harmonic regeneration and pitch combs. Weights depend on every number here.

Spatial cues judge each frequency alone, and are weak for someone who walks. But a voice's partials
imply one another, so one that went to the wrong source is missed by the rest. Spectra are (bins,
sources, channels, frames) of a band that starts at 0 Hz.
"""

import numpy as np
from scipy import fft, ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats

HARMONIC_MAPS = (
    *("regenerated partials", "pitch comb", "regenerated partials against the others'"),
    *("squared partials against the others'", "pitch comb against the others'"),
    "recalled partials against the others'",
)
_ENVELOPE_HZ = 250  # wider than the gaps between most voices' partials
_PITCHES_HZ = 70 * 2 ** (np.arange(120, dtype=np.float32) / 48)
_INVERSE_TEMPERATURE = 15  # the inverse temperature for a cosine
_UNVOICED_COSINE = 0.4  # the cosine that having no pitch counts as
_RECALLED_FRAMES = 400
_OVERLAPPING_FRAMES = 2


def harmonic_maps(
    spectra: Complexes, power: Floats, masks: Floats, bin_hz: float
) -> dict[str, Floats]:
    """HARMONIC_MAPS of (bins, sources, frames), which are high where a partial is expected."""
    width = round(_ENVELOPE_HZ / bin_hz) // 2 * 2 + 3
    power = power / power.mean()
    pair = spectra[:, :, [0, spectra.shape[2] // 2]]
    pair *= 1 / (np.abs(pair).mean() + np.float32(TINY))
    flattened = pair * (masks * (_envelope(power, width) + 1e-4) ** -0.3)[:, :, None]
    rectified = _peaks(regenerated(flattened, np.abs), width)
    squared = _peaks(regenerated(pair, np.square), width)
    combs = pitch_combs(power**0.25 - _envelope(power**0.25, width), bin_hz)
    echoes = recalled(_peaks(power, width) * np.sqrt(power / (power + 0.01)))
    cues = rectified, squared, 2 * combs, 1.5 * echoes
    maps = 0.7 * rectified + 0.3, 2 * combs, *(against_others(x, masks) for x in cues)
    return dict(zip(HARMONIC_MAPS, maps, strict=True))


def regenerated(spectra: Complexes, distortion: np.ufunc) -> Floats:
    """The power after a distortion, which makes sum and difference tones.

    That is harmonic regeneration (Plapous, Marro and Scalart, 2006). Each frame is oversampled
    twice, so that little of what it makes folds back into the band.
    """
    bins = len(spectra)
    frames = fft.irfft(np.moveaxis(spectra, 0, -1), 4 * bins, norm="ortho")
    tones = fft.rfft(distortion(frames, out=frames), overwrite_x=True)[..., :bins]
    return np.ascontiguousarray(np.moveaxis(np.square(np.abs(tones)).sum(axis=1), -1, 0))


def pitch_combs(ripple: Floats, bin_hz: float) -> Floats:
    """The expected comb of each frame's pitch, which is likelier if the source often has it."""
    hertz = np.arange(len(ripple), dtype=np.float32)[:, None] * np.float32(bin_hz)
    combs = np.cos(np.float32(2 * np.pi) * hertz / _PITCHES_HZ) / (1 + (hertz / 1500) ** 2)
    combs *= hertz > 0.6 * _PITCHES_HZ
    energy = np.square(ripple).sum(axis=0)
    units = ripple / np.sqrt(energy + 1e-3 * energy.mean() + np.float32(TINY))
    salience = np.tensordot(combs / (np.linalg.norm(combs, axis=0) + 1e-6), units, (0, 0))
    odds = np.exp(_INVERSE_TEMPERATURE * (salience - _UNVOICED_COSINE))
    usual = ndimage.gaussian_filter1d((odds / (odds.sum(axis=0) + 1)).mean(axis=2), 5, axis=0)
    odds *= (usual / (usual.mean(axis=0) + np.float32(TINY)) + 0.05)[..., None]
    return np.asarray(np.tensordot(combs, odds / (odds.sum(axis=0) + 1), 1))


def recalled(peaks: Floats) -> Floats:
    """For each frame, the mean of the source's other frames that are most like it."""
    found, frames = np.empty_like(peaks), np.arange(peaks.shape[2])
    for times in np.array_split(frames, -(-len(frames) // _RECALLED_FRAMES)):
        part, apart = slice(times[0], times[-1] + 1), np.abs(times[:, None] - times)
        for source in range(peaks.shape[1]):
            own = peaks[:, source, part]
            units = own / (np.linalg.norm(own, axis=0) + 1e-6)
            odds = np.exp(_INVERSE_TEMPERATURE * (units.T @ units)) * (apart > _OVERLAPPING_FRAMES)
            found[:, source, part] = own @ odds / (odds.sum(axis=0) + 1)
    return found


def against_others(values: Floats, masks: Floats) -> Floats:
    """Less the mean of the other sources, each counted by its share of the point."""
    shares = masks + 0.01
    weighted = values * shares
    others = weighted.sum(axis=1, keepdims=True) - weighted
    return np.asarray(values - others / (shares.sum(axis=1, keepdims=True) - shares + 1e-6))


def _envelope(values: Floats, width: int) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(values, width, axis=0).clip(0))


def _peaks(power: Floats, width: int) -> Floats:
    """The log of each point against those around it in its frame."""
    return np.asarray(np.log(power / (_envelope(power, width) + np.float32(TINY)) + 0.05))
