"""`learned`: `wiener`, refined in stages by tiny networks, each in its own frame length."""

from pathlib import Path

from mdld_sep.arrays import Floats
from mdld_sep.blocks.streaming import Step
from mdld_sep.directional.em import Parameters
from mdld_sep.mixing.panned_filter import Geometry, prepare
from mdld_sep.rebuilding.networks import SHIPPED, Stage, load_stages, run_network
from mdld_sep.rebuilding.refinement import band_bins, describe, refine
from mdld_sep.rebuilding.wiener import wiener_step
from mdld_sep.settings import Settings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import istft, stft


def learned(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    folder = settings.learned.weights
    stages = load_stages(Path(folder) if folder else SHIPPED)
    geometry = prepare(model.means.T, settings.wiener.rank_tolerance)
    start = [wiener_step(geometry, rate, settings.wiener)]
    return start if geometry.determined else start + [_step(s, geometry, rate) for s in stages]


def _step(stage: Stage, geometry: Geometry, rate: int) -> Step:
    hop = hop_length(stage.frame_ms, rate)
    bins = band_bins(stage.bandwidth_hz, hop, rate)

    def apply(estimate: Floats) -> Floats:
        spectra = stft(estimate, hop, bins)
        maps, variances = describe(geometry, spectra, rate / 2 / hop)
        change = refine(geometry, spectra, variances, run_network(stage, maps, variances.shape))
        return estimate + istft(change, hop, estimate.shape[-1])

    return Step(apply, hop, stage.context)
