"""The input features of the dominance network. Its weights depend on every number here."""

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.dsp.stft import power_of, stft_by_bin
from mdld_sep.networks.leads import REACHES, LeadFeatures
from mdld_sep.separation.room.filter import whitened_stft
from mdld_sep.separation.room.learned.spectrum import band_signals

RATE = 8000  # of all signals here
HOP = 256  # of the short frames, of 64 ms
MOMENT = 2 * HOP
_LONG_HOP, _LONG_BINS = 1024, 512  # frames of 256 ms hold the reflections; they stop at 2 kHz
_LOCAL_MOMENTS = 32


def signals_of(values: Floats, step_hz: float) -> Floats:
    """(rows, channels, samples) in whole moments, from their cosine transforms."""
    return in_whole_moments(band_signals(values, slice(0, round(RATE / 2 / step_hz))))


def in_whole_moments(images: Floats) -> Floats:
    """(sources, channels, samples), padded so that the frames come in twos."""
    return np.pad(images, ((0, 0), (0, 0), (0, (HOP - images.shape[-1]) % MOMENT)))


def lead_features(mixture: Floats) -> LeadFeatures:
    """Of (channels, samples). Two talkers lie in its two strongest components, which come last."""
    short = whitened_stft(mixture, RATE, HOP, HOP)
    long = whitened_stft(mixture, RATE, _LONG_HOP, _LONG_BINS, overlap_75=True)
    moments = np.arange(short.power.shape[1] // 2, dtype=np.float32)
    centred_on = slice(1, len(moments) + 1)
    short_power, long_power = (
        x / x.mean() + 1e-7 for x in (short.power, long.power[:, centred_on])
    )

    pair = short.colouring[:, [0, len(mixture) // 2]] @ short.spectra
    pair /= np.abs(pair).mean(axis=2, keepdims=True) + np.float32(TINY)
    white, long_white = _signatures(short.spectra), _signatures(long.spectra[..., centred_on])
    centred = (_centred(x, short_power, 2 * _LOCAL_MOMENTS) for x in (white, _signatures(pair)))
    voices = 0.3 * np.log(_against_usual(short_power) + 0.01) + 0.6
    return LeadFeatures(
        _points(white, short_power),
        np.array([white, *centred]),
        _points(long_white, long_power),
        _centred(long_white, long_power, _LOCAL_MOMENTS),
        voices.T.reshape(len(moments), -1),
        1 / (1 + np.square([(moments[:, None] - moments) / reach for reach in REACHES])),
    )


def leads_of(images: Floats) -> tuple[Floats, Floats]:
    """For each moment: how far the first of two images leads, from -1 to 1; and its loudness."""
    powers = power_of(stft_by_bin(images, HOP, HOP))
    amplitude = np.sqrt(powers.sum(axis=1)) + np.float32(TINY)
    ahead, loudness = map(_by_moment, ((powers[:, 0] - powers[:, 1]) / amplitude, amplitude))
    return ahead / loudness, loudness / loudness.mean()


def loudness_of(mixture: Floats) -> Floats:
    """Of each moment of (channels, samples), with a mean of 1."""
    loudness = _by_moment(np.sqrt(power_of(stft_by_bin(mixture, HOP, HOP))) + np.float32(TINY))
    return np.asarray(loudness / loudness.mean())


def _by_moment(points: Floats) -> Floats:
    return np.asarray(points.sum(axis=0).reshape(-1, 2).sum(axis=1))


def _signatures(spectra: Complexes) -> Floats:
    """(bins, 3, frames) unit vectors, from the last two channels."""
    powers, cross = np.square(np.abs(spectra[:, -2:])), spectra[:, -2] * spectra[:, -1].conj()
    stokes = np.stack([powers[:, 0] - powers[:, 1], 2 * cross.real, 2 * cross.imag], axis=1)
    return np.asarray(stokes / (powers.sum(axis=1, keepdims=True) + np.float32(TINY)))


def _against_usual(power: Floats) -> Floats:
    return np.asarray(power / power.mean(axis=1, keepdims=True))


def _centred(signatures: Floats, power: Floats, frames: int) -> Floats:
    """Less the mean of the audible ones around, which both talkers share."""
    audible = 1 - 0.1 / (_against_usual(power)[:, None] + 0.1)
    sums, counts = (ndimage.uniform_filter1d(x, frames) for x in (signatures * audible, audible))
    return np.asarray(signatures - sums / (counts + 1e-3))


def _points(signatures: Floats, power: Floats) -> Floats:
    level = np.log(_against_usual(power) + 1e-4)
    steadiness = (signatures * np.roll(signatures, 1, axis=2)).sum(axis=1)
    maps = [
        0.4 * level + 0.8,
        0.2 * np.log(power) + 1,
        0.6 * (level - ndimage.uniform_filter1d(level, 9, axis=0)),
        *(0.4 * (level - np.roll(level, lag, axis=1)) for lag in (1, 3, -1)),
        steadiness,
        np.roll(steadiness, -1, axis=1),
        np.broadcast_to(np.linspace(-1, 1, len(level), dtype=np.float32)[:, None], level.shape),
    ]
    return np.array(maps)
