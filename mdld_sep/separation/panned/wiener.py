"""`wiener`: maximum-likelihood local variances and a Wiener filter, with no training."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings.schema import Settings, WienerSettings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.dsp.stft import istft, stft
from mdld_sep.dsp.streaming import Step
from mdld_sep.separation.panned.filter import (
    Geometry,
    filter_terms,
    inner,
    observe,
    prepare,
    transform_rows,
    wiener_filter,
)
from mdld_sep.separation.panned.variances import relative_variances

_TILE_BINS = 129  # few enough to stay in cache


def wiener(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    geometry = prepare(model.means.T, settings.wiener.rank_tolerance)
    return [wiener_step(geometry, rate, settings.wiener)]


def wiener_step(geometry: Geometry, rate: float, settings: WienerSettings) -> Step:
    """The step from a (channels, samples) mixture to its (sources, samples)."""
    hop = hop_length(settings.frame_ms, rate)
    if geometry.determined:
        return Step(lambda mixture: transform_rows(geometry.unmixing, mixture), hop)
    observing = observe(geometry, geometry.unmixing).astype(np.float32)

    def apply(mixture: Floats) -> Floats:
        spectra = stft(mixture, hop)
        sources = np.empty((len(geometry.unmixing), *spectra.shape[1:]), np.float32)
        for start in range(0, hop + 1, _TILE_BINS):
            is_low = start * rate / 2 / hop <= settings.high_band_hz
            iterations = settings.iterations if is_low else settings.high_band_iterations
            # Each iteration reaches one bin further, so with this margin the tiles leave no seam.
            first, end = max(0, start - iterations), start + _TILE_BINS
            observed = transform_rows(observing, spectra[..., first : end + iterations])
            variances = likeliest_variances(geometry, observed, iterations, settings)
            filtered = wiener_filter(geometry, variances, observed)
            sources[..., start:end] = filtered[..., start - first : end - first]
        return istft(sources, hop, mixture.shape[-1])

    return Step(apply, hop, context=max(settings.iterations, settings.high_band_iterations))


def likeliest_variances(
    geometry: Geometry, observed: Floats, iterations: int, settings: WienerSettings
) -> Floats:
    """(sources, frames, bins) shares, from what `observe` gives."""
    variances: Floats = np.ones((len(geometry.unmixing), *observed.shape[2:]), np.float32)
    for _ in range(iterations):
        unbiased, gain = filter_terms(geometry, variances, observed)
        # A fixed point of this is where the local likelihood is flat: the power that the
        # filter passes equals the power that the model expects.
        gain *= smooth(inner(unbiased, unbiased), settings.time_weight, settings.frequency_weight)
        variances = relative_variances(gain)
    return variances
