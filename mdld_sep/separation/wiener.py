"""`wiener`: maximum-likelihood local variances and a Wiener filter, with no training."""

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.directional.em import Parameters
from mdld_sep.separation.gaussian import (
    Geometry,
    filter_terms,
    inner,
    prepare,
    shares,
    smooth,
    transform_rows,
)
from mdld_sep.separation.streaming import Step
from mdld_sep.settings.schema import Settings, WienerSettings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import istft, stft


def wiener(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    geometry = prepare(model.means.T, settings.wiener.rank_tolerance)
    return [wiener_step(geometry, rate, settings.wiener)]


def wiener_step(geometry: Geometry, rate: int, settings: WienerSettings) -> Step:
    """The step from a (channels, samples) mixture to its (sources, samples)."""
    hop = hop_length(settings.frame_ms, rate)
    if geometry.determined:
        return Step(lambda mixture: transform_rows(geometry.unmixing, mixture), hop)

    def apply(mixture: Floats) -> Floats:
        spectra = transform_rows(geometry.unmixing, stft(mixture, hop))
        variances = np.ones_like(spectra[:, 0])
        for _ in range(settings.iterations):
            matched, precision = filter_terms(geometry, variances, spectra)
            # A fixed point of this is where the local likelihood is flat: the power that the
            # filter passes equals the power that the model expects.
            power = inner(matched, matched) / (precision * precision)
            local = smooth(power, settings.time_weight, settings.frequency_weight)
            variances = shares(local * (variances * precision))
        matched, _ = filter_terms(geometry, variances, spectra)
        return istft(matched * variances[:, None], hop, mixture.shape[-1])

    return Step(apply, hop, context=settings.iterations)
