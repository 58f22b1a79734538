"""The arithmetic on either side of one network of `learned` in a room.

The weights depend on every number here: a change needs `make train`.
"""

from dataclasses import dataclass

import numpy as np

from mdld_sep.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.mixing.room_activity import likelihoods, normalised, shapes_where_dominant
from mdld_sep.mixing.room_filter import Field, power_of, solve_mixture, variance_shares

FEATURES = 12
MOST_CORRECTION = 5.0  # of a log variance; without a bound, training diverges
_LOADING, _EASING = 0.003, 0.8


@dataclass(frozen=True, eq=False)
class View:
    maps: list[Floats]  # each broadcasts to (bins, sources, frames)
    spectra: Complexes  # (bins, sources, channels, frames), whitened
    covariances: Complexes  # (bins, sources, channels, channels), whitened
    variances: Floats  # (bins, sources, frames)


def describe(field: Field, spectra: Complexes) -> View:
    """Estimate the covariances anew from (bins, sources, channels, frames), and make the maps."""
    channels, white = spectra.shape[2], field.whitening[:, None] @ spectra
    total = field.power[:, None]
    level = total.mean() + np.float32(TINY)
    total = total + 1e-7 * level
    power, white_power = power_of(spectra) + 1e-5 * total, power_of(white)
    shares, white_shares = normalised(power.copy()), variance_shares(white_power)
    variances = variance_shares(np.sqrt(shares * white_shares))

    audibility = total / (total + 1e-5 * level)
    covariances, densities = shapes_where_dominant(field.products, variances, _LOADING, audibility)
    spatial = normalised(likelihoods(densities.log_densities, channels, 1, _EASING))

    # Where this is above 1, the mixture would be likelier with more of the source.
    solved = solve_mixture(covariances, variances, field.spectra)
    solved *= (1 / np.sqrt(power_of(solved) + np.float32(TINY)))[:, None]
    wanted = hermitian.quadratic_forms(covariances, hermitian.outer_products(solved)).clip(1e-6)
    wanted /= (wanted * variances).sum(axis=1, keepdims=True)

    along = (white * field.spectra.conj()[:, None]).real.sum(axis=2) - white_power
    others = power_of(field.spectra)[:, None] - white_power - 2 * along
    usual = np.log(total.mean(axis=2, keepdims=True))
    log_power, log_total = np.log(power), np.log(total)
    maps = [
        0.25 * (log_power - usual) + 1,
        0.3 * (log_total - usual) + 0.7,
        0.25 * (log_power - np.log(level)) + 1,
        3 * np.sqrt(shares) - 1.5,
        0.4 * np.log(white_shares) + 1,
        3 * spatial - 1,
        0.6 * np.log(spatial + 1e-3) + 1,
        np.log(densities.distances),
        np.log(wanted),
        2 * along / np.sqrt(np.maximum(others * white_power, np.square(along)) + np.float32(TINY))
        - 1,
        (0.7 * np.log(field.hertz / 1000 + 0.02)).astype(np.float32)[:, None, None],
        np.full((1, 1, 1), np.log(channels / 2), np.float32),
    ]
    return View(maps, white, covariances.astype(np.complex64), variances)


def refine(field: Field, view: View, outputs: Floats) -> Complexes:
    """The change to the spectra that the network's (bins, sources, 2, frames) `outputs` ask for.

    As for panned mixes, one output corrects the log variance, and the other says how much of the
    estimate is released, to be shared out again by the filter.
    """
    correction = MOST_CORRECTION * np.tanh(outputs[:, :, 0] / MOST_CORRECTION)
    variances = variance_shares(view.variances * np.exp(correction))
    released = view.spectra * (0.5 + np.tanh(outputs[:, :, 1:]))
    solved = solve_mixture(view.covariances, variances, released.sum(axis=1))
    change = (view.covariances @ solved[:, None]) * variances[:, :, None]
    change -= released
    return field.colouring[:, None] @ change
