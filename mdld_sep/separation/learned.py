"""`learned`: `wiener`, refined in stages by tiny networks, each in its own frame length."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.directional.em import Parameters
from mdld_sep.errors import InputError
from mdld_sep.separation.gaussian import Geometry, prepare
from mdld_sep.separation.refinement import FEATURES, FOLD, band_bins, describe, refine
from mdld_sep.separation.streaming import Step
from mdld_sep.separation.wiener import wiener_step
from mdld_sep.settings import Settings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import istft, stft

WEIGHTS_FORMAT = "1"
_SHIPPED = Path(__file__).resolve().parent.parent / "weights"


@dataclass(frozen=True)
class Stage:
    session: Any  # an onnxruntime.InferenceSession
    frame_ms: float
    bandwidth_hz: float
    context: int


def learned(model: Parameters, rate: int, settings: Settings) -> list[Step]:
    folder = settings.learned.weights
    stages = load_stages(Path(folder) if folder else _SHIPPED)
    geometry = prepare(model.means.T, settings.wiener.rank_tolerance)
    start = [wiener_step(geometry, rate, settings.wiener)]
    return start if geometry.determined else start + [_step(s, geometry, rate) for s in stages]


def load_stages(folder: Path) -> list[Stage]:
    stages: list[Stage] = []
    while (path := folder / f"stage_{len(stages) + 1}.onnx").is_file():
        stages.append(_load_stage(path, path.stat().st_mtime_ns))
    if not stages:
        raise InputError(f"learned.weights: no stage_1.onnx in {folder}; `make train` writes one")
    return stages


@functools.lru_cache(maxsize=32)
def _load_stage(path: Path, _modified: int) -> Stage:
    import onnxruntime  # noqa: PLC0415 - the other methods start faster without it

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # whole blocks run in parallel instead
    options.enable_cpu_mem_arena = False  # each stage's arena would keep its own peak for good
    options.enable_mem_pattern = False
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        facts = session.get_modelmeta().custom_metadata_map
        if facts["format"] == WEIGHTS_FORMAT:
            frame_ms, bandwidth_hz = float(facts["frame_ms"]), float(facts["bandwidth_hz"])
            return Stage(session, frame_ms, bandwidth_hz, int(facts["context"]))
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise InputError(f"learned.weights: {path} was not written by `make train`") from error
    raise InputError(f"learned.weights: {path} has format {facts['format']}; upgrade mdld-sep")


def _step(stage: Stage, geometry: Geometry, rate: int) -> Step:
    hop = hop_length(stage.frame_ms, rate)
    bins = band_bins(stage.bandwidth_hz, hop, rate)

    def apply(estimate: Floats) -> Floats:
        spectra = stft(estimate, hop, bins)
        maps, variances = describe(geometry, spectra, rate / 2 / hop)
        change = refine(geometry, spectra, variances, _run_network(stage, maps, variances.shape))
        return estimate + istft(change, hop, estimate.shape[-1])

    return Step(apply, hop, stage.context)


def _run_network(stage: Stage, maps: list[Floats], shape: tuple[int, ...]) -> Floats:
    """FEATURES maps of (sources, frames, bins) to (sources, 2, frames, bins)."""
    sources, frames, bins = shape
    groups = bins // FOLD
    folded = np.empty((sources, FOLD, FEATURES, frames, groups), np.float32)
    for index, values in enumerate(maps):
        grouped = np.broadcast_to(values, shape).reshape(sources, frames, groups, FOLD)
        folded[:, :, index] = grouped.transpose(0, 3, 1, 2)
    (result,) = stage.session.run(None, {"maps": folded.reshape(sources, -1, frames, groups)})
    outputs = np.empty((sources, 2, frames, bins), np.float32)
    for place in range(FOLD):
        outputs[..., place::FOLD] = result[:, 2 * place : 2 * place + 2]
    return outputs
