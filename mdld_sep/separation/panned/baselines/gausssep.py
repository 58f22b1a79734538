"""Vincent, Arberet and Gribonval's local Gaussian model (2009), which the paper calls GaussSep.

Each point gets the source variances that best explain its neighbourhood's covariance, with as
many sources active as there are channels, or three in stereo, and then a Wiener filter.
"""

import itertools
import math

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import istft, stft
from mdld_sep.dsp.streaming import Step
from mdld_sep.separation.panned.filter import inner, observe, prepare, transform_rows, wiener_filter
from mdld_sep.separation.panned.variances import relative_variances
from mdld_sep.separation.panned.wiener import wiener_step

_SINGULAR_BELOW = 1e-6


def gausssep(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    from scipy import ndimage  # noqa: PLC0415 - the other methods start faster without it

    own, geometry = settings.gausssep, prepare(model.means.T, settings.wiener.rank_tolerance)
    if geometry.determined:
        return [wiener_step(geometry, rate, settings.wiener)]
    rank, sources = geometry.basis.shape
    if math.comb(sources, rank) > own.most_subsets:
        raise InputError(
            f"gausssep would try {math.comb(sources, rank)} subsets of sources at every point; "
            "raise gausssep.most_subsets, or choose another method"
        )
    hop, window = hop_length(own.frame_ms, rate), np.hanning(own.neighbourhood + 2)[1:-1]
    first, second = np.triu_indices(rank)

    def apply(mixture: Floats) -> Floats:
        spectra = transform_rows(geometry.unmixing, stft(mixture, hop))
        mixed = transform_rows(geometry.basis, spectra)
        covariances = inner(mixed[first], mixed[second])
        for axis in (1, 2):
            covariances = ndimage.convolve1d(covariances, window, axis, mode="constant")
        variances = likeliest_variances(geometry.basis, covariances.reshape(len(first), -1))
        variances = relative_variances(variances.reshape(spectra[:, 0].shape).astype(np.float32))
        filtered = wiener_filter(geometry, variances, observe(geometry, spectra))
        return istft(filtered, hop, mixture.shape[-1])

    return [Step(apply, hop, context=own.neighbourhood // 2)]


def likeliest_variances(mixing: Floats, covariances: Floats) -> Floats:
    """(sources, points) variances from the (pairs, points) upper triangles of real covariances."""
    channels, sources = mixing.shape
    first, second = np.triu_indices(channels)
    variances = np.zeros((sources, covariances.shape[1]))

    def keep_if_lower(costs: Floats, lowest: Floats, subset: list[int], values: Floats) -> None:
        better = np.flatnonzero(costs < lowest)
        lowest[better], variances[:, better] = costs[better], 0
        variances[np.array(subset)[:, None], better] = values[:, better]

    lowest = np.full(covariances.shape[1], np.inf)
    for subset in map(list, itertools.combinations(range(sources), channels)):
        if (volume := abs(np.linalg.det(mixing[:, subset]))) > _SINGULAR_BELOW:
            rows = np.linalg.inv(mixing[:, subset])
            values = (rows[:, first] * rows[:, second] * (2 - (first == second))) @ covariances
            values = np.maximum(values, TINY)
            keep_if_lower(values.prod(axis=0) * volume**2, lowest, subset, values)
    if channels == 2:
        # Three variances fit a stereo covariance exactly, so they win unless one is negative.
        # All exact fits have the same total power, so the sum of amplitudes picks the sparsest.
        lowest[:] = np.inf
        for subset in map(list, itertools.combinations(range(sources), 3)):
            equations = mixing[first][:, subset] * mixing[second][:, subset]
            if abs(np.linalg.det(equations)) > _SINGULAR_BELOW**2:
                values = np.linalg.inv(equations) @ covariances
                amplitudes = np.sqrt(np.abs(values)).sum(axis=0)
                costs = np.where(values.min(axis=0) >= 0, amplitudes, np.inf)
                keep_if_lower(costs, lowest, subset, values)
    return variances
