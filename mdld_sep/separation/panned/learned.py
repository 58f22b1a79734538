"""`learned` on a panned mix: `wiener`, refined in stages by tiny networks.

The band below the split is taken down to a low rate, where each stage has its own frame length.
The treble has stages of its own, and joins it at the end.
"""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings.schema import Settings, WienerSettings
from mdld_sep.directional.em import Parameters
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.resampling import at_lower_rate
from mdld_sep.dsp.stft import istft, stft
from mdld_sep.dsp.streaming import Step
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.stages import Stage, band_bins, run_network
from mdld_sep.separation.panned import treble
from mdld_sep.separation.panned.filter import Geometry, prepare
from mdld_sep.separation.panned.refinement import band_hertz, describe, refine
from mdld_sep.separation.panned.wiener import wiener_step

_LOW_RATE = 2.25  # times the split, which leaves the edge of the band well above it
_MEMORY_FACTOR = 6  # what a network's many maps add at full bandwidth


def learned(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    weights = networks_for(settings).panned()
    geometry = prepare(model.means.T, settings.wiener.rank_tolerance)

    def cascade(rate: float) -> list[Step]:
        refining = [] if geometry.determined else weights.stages
        start = wiener_step(geometry, rate, settings.wiener)
        return [start, *(_step(stage, geometry, rate) for stage in refining)]

    if geometry.determined or not weights.treble:
        return cascade(rate)
    frame_ms, split_hz = weights.treble[0].frame_ms, weights.treble[0].bandwidth_hz
    hop, low_hop = hop_length(frame_ms, rate), hop_length(frame_ms, _LOW_RATE * split_hz)
    if hop <= low_hop:
        return cascade(rate)

    down = Step(lambda mixture: at_lower_rate(mixture, hop, low_hop), hop, out_hop=low_hop)
    rejoin = _treble_step(weights.treble, geometry, rate, (low_hop, hop), settings.wiener)
    return [down, *cascade(rate * low_hop / hop), rejoin]


def _step(stage: Stage, geometry: Geometry, rate: float) -> Step:
    hop = hop_length(stage.frame_ms, rate)
    hertz = band_hertz(band_bins(stage.bandwidth_hz, hop, rate), hop, rate)

    def apply(estimate: Floats, kept: slice) -> Floats:
        spectra, frames = stft(estimate, hop, len(hertz)), _frames_over(kept, hop)
        maps, variances = describe(geometry, spectra, hertz)
        outputs = run_network(stage, maps, variances.shape, frames)
        change = refine(geometry, spectra[:, :, frames], variances[:, frames], outputs)
        return estimate[:, kept] + istft(change, hop, estimate[:, kept].shape[-1])

    # A narrow band has few points, so its blocks can be longer, with less lost to their margins.
    bulk = 1 + _MEMORY_FACTOR * len(hertz) // (hop + 1)
    return Step(apply, hop, stage.context, trims=True, bulk=bulk)


def _frames_over(samples: slice, hop: int) -> slice:
    """The frames that make these samples, which begin and end at whole hops."""
    return slice(samples.start // hop, samples.stop and samples.stop // hop + 1)


def _treble_step(
    stages: list[Stage], geometry: Geometry, rate: int, hops: tuple[int, int], start: WienerSettings
) -> Step:
    low_hop, hop = hops
    edges = treble.cell_edges(stages[0].bandwidth_hz, hop, rate)
    hertz = treble.cell_hertz(edges, hop, rate)

    def apply(low: Floats, mixture: Floats, kept: slice) -> Floats:
        spectra = stft(mixture, hop)[..., edges[0] :]
        roots = treble.cell_roots(spectra, edges)
        filters = treble.first_filters(geometry, roots, start)
        for stage in stages:
            maps, variances = describe(geometry, treble.through(filters, roots), hertz)
            outputs = run_network(stage, maps, variances.shape)
            filters += refine(geometry, filters, variances, outputs)
        frames = np.s_[..., _frames_over(kept, hop), :]
        high = treble.through(np.repeat(filters[frames], np.diff(edges), axis=-1), spectra[frames])
        whole = np.concatenate([stft(low, low_hop, edges[0])[frames], high], axis=-1)
        return istft(whole, hop, mixture[:, kept].shape[-1])

    context = start.high_band_iterations + sum(stage.context for stage in stages)
    return Step(
        apply, low_hop, context, out_hop=hop, rejoins=True, trims=True, bulk=2 * _MEMORY_FACTOR
    )
