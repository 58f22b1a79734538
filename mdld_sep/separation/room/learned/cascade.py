"""Refining a room's images with a cascade of networks, which weights of format 2 have.

A network cannot be migrated to other features, so these stay for as long as such weights open.
"""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.directional.gaussians import relative_variances, solve_mixture
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import power_of, stft_by_bin
from mdld_sep.networks.stages import Stage, band_bins, run_network
from mdld_sep.separation.room.activity import covariances_where_dominant, likelihoods, normalised
from mdld_sep.separation.room.filter import WhitenedSTFT, whitened_stft

_MOST_CORRECTION = 5.0  # of a log variance; without a bound, training diverges
_LOADING = 0.003
_CHANNEL_EXPONENT = 0.8


@dataclass(frozen=True, eq=False)
class _View:
    features: list[Floats]  # each broadcasts to (bins, sources, frames)
    spectra: Complexes  # (bins, sources, channels, frames), whitened
    covariances: Complexes  # (bins, sources, channels, channels), whitened
    variances: Floats  # (bins, sources, frames)


def _describe(mixture: WhitenedSTFT, spectra: Complexes) -> _View:
    """The features of (bins, sources, channels, frames), with covariances estimated anew."""
    channels, white = spectra.shape[2], mixture.whitening[:, None] @ spectra
    total = mixture.power[:, None]
    level = total.mean() + np.float32(TINY)
    total = total + 1e-7 * level
    power, white_power = power_of(spectra) + 1e-5 * total, power_of(white)
    masks, white_masks = normalised(power.copy()), relative_variances(white_power)
    variances = relative_variances(np.sqrt(masks * white_masks))

    audibility = total / (total + 1e-5 * level)
    covariances, densities = covariances_where_dominant(
        mixture.products(), variances, _LOADING, audibility
    )
    spatial = normalised(likelihoods(densities.log_densities, channels, 1, _CHANNEL_EXPONENT))

    # Where this is above 1, the mixture would be likelier with more of the source.
    solved = solve_mixture(covariances, variances, mixture.spectra)
    solved *= (1 / np.sqrt(power_of(solved) + np.float32(TINY)))[:, None]
    wanted = hermitian.quadratic_forms(covariances, hermitian.outer_products(solved)).clip(1e-6)
    wanted /= (wanted * variances).sum(axis=1, keepdims=True)

    along = (white * mixture.spectra.conj()[:, None]).real.sum(axis=2) - white_power
    others = power_of(mixture.spectra)[:, None] - white_power - 2 * along
    usual = np.log(total.mean(axis=2, keepdims=True))
    log_power, log_total = np.log(power), np.log(total)
    features = [
        0.25 * (log_power - usual) + 1,
        0.3 * (log_total - usual) + 0.7,
        0.25 * (log_power - np.log(level)) + 1,
        3 * np.sqrt(masks) - 1.5,
        0.4 * np.log(white_masks) + 1,
        3 * spatial - 1,
        0.6 * np.log(spatial + 1e-3) + 1,
        np.log(densities.distances),
        np.log(wanted),
        2 * along / np.sqrt(np.maximum(others * white_power, np.square(along)) + np.float32(TINY))
        - 1,
        (0.7 * np.log(mixture.hertz / 1000 + 0.02)).astype(np.float32)[:, None, None],
        np.full((1, 1, 1), np.log(channels / 2), np.float32),
    ]
    return _View(features, white, covariances.astype(np.complex64), variances)


def _change(mixture: WhitenedSTFT, view: _View, outputs: Floats) -> Complexes:
    """The change to the spectra that the network's (bins, sources, 2, frames) `outputs` ask for.

    As for panned mixes, one output corrects the log variance, and the other says how much of the
    estimate is released, to be shared out again by the filter.
    """
    correction = _MOST_CORRECTION * np.tanh(outputs[:, :, 0] / _MOST_CORRECTION)
    variances = relative_variances(view.variances * np.exp(correction))
    released = view.spectra * (0.5 + np.tanh(outputs[:, :, 1:]))
    solved = solve_mixture(view.covariances, variances, released.sum(axis=1))
    change = (view.covariances @ solved[:, None]) * variances[:, :, None]
    change -= released
    return mixture.colouring[:, None] @ change


def run_stage(signal: Floats, images: Floats, rate: float, stage: Stage) -> None:
    hop = hop_length(stage.frame_ms, rate)
    mixture = whitened_stft(signal, rate, hop, band_bins(stage.bandwidth_hz, hop, rate))
    spectra = np.stack([stft_by_bin(x, hop, len(mixture.hertz)) for x in images], axis=1)
    view = _describe(mixture, spectra)
    features = [each.transpose(1, 2, 0) for each in view.features]
    outputs = run_network(stage, features, features[0].shape).transpose(3, 0, 1, 2)
    change = _change(mixture, view, np.ascontiguousarray(outputs))
    for source in range(len(images)):
        images[source] += mixture.signal(change[:, source])
