"""Multichannel Wiener denoising and WPE dereverberation of one source's image.

Spectra are (bins, channels, frames), and the network's shares of them (bins, frames).
"""

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.directional.gaussians import solve_mixture
from mdld_sep.dsp.stft import power_of

_LOADING = 0.003
_PREDICTION_DELAY, _MOST_TAPS, _LEAST_TAPS = 4, 10, 3  # frames; the first is 64 ms
_MOST_UNKNOWNS = 32  # taps times channels
_UNPREDICTED_SHARE = 0.4  # of the network's share of late sound, which prediction does not reach
_MOST_OVER_MASK = 6  # times the network's share, that the prediction's may be
_BINS = 32  # at a time


def noise_covariances(mixture: Complexes, noise: Floats) -> Complexes:
    return _covariances(mixture, noise**4 / (power_of(mixture) + np.float32(TINY)))


def _covariances(spectra: Complexes, weights: Floats) -> Complexes:
    return hermitian.conditioned(
        (spectra * weights[:, None]) @ hermitian.adjoint(spectra), _LOADING
    )


def noise_in(spectra: Complexes, noise: Floats, of_noise: Complexes) -> Complexes:
    """By a multichannel Wiener filter, given the noise's (bins, channels, channels) covariances."""
    of_source = _covariances(
        spectra, (1 - noise) ** 4 / np.sqrt(power_of(spectra) + np.float32(TINY))
    )
    variances = np.stack([1 - noise, noise], axis=1) + np.float32(1e-5)
    solved = solve_mixture(np.stack([of_source, of_noise], axis=1), variances, spectra)
    return np.asarray((of_noise @ solved) * variances[:, 1:])


def late_in(spectra: Complexes, late: Floats, predicted_bins: int) -> Complexes:
    """By weighted prediction error, or WPE (Nakatani and others, 2010), in the lowest bins.

    It is run on one source at a time, whose past predicts its echoes at any spacing of the
    microphones, and with the network's variances in place of iterations.
    """
    channels, frames = spectra.shape[1:]
    taps = int(np.clip(_MOST_UNKNOWNS // channels, _LEAST_TAPS, _MOST_TAPS))
    found = spectra * late[:, None]
    for start in range(0, predicted_bins if frames > 4 * taps * channels else 0, _BINS):
        bins = slice(start, start + _BINS)
        now, power = spectra[bins], power_of(spectra[bins])
        variances = power * (1 - late[bins]) ** 2 + 1e-3 * power.mean(axis=1, keepdims=True) + TINY
        padded = np.pad(now, ((0, 0), (0, 0), (_PREDICTION_DELAY + taps - 1, 0)))
        past = np.concatenate([padded[..., tap : tap + frames] for tap in range(taps)], axis=1)
        weighted = past / variances[:, None]
        correlations = (weighted @ hermitian.adjoint(past)).astype(np.complex128)
        loading = 1e-4 * np.einsum("bii->b", correlations).real / past.shape[1] + TINY
        correlations += loading[:, None, None] * np.eye(past.shape[1])
        filters = np.linalg.solve(correlations, weighted @ hermitian.adjoint(now))
        predicted = hermitian.adjoint(filters).astype(np.complex64) @ past
        # A held note predicts itself too, but there the network hears nothing late.
        share = power_of(predicted) / (power + np.float32(TINY))
        predicted *= np.minimum(
            1, np.sqrt(_MOST_OVER_MASK * late[bins] / (share + np.float32(TINY)))
        )[:, None]
        found[bins] = predicted + _UNPREDICTED_SHARE * late[bins, None] * (now - predicted)
    return found
