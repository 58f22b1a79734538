"""The networks of the `learned` method, run by ONNX Runtime. docs/learned.md has their format."""

import contextlib
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError
from mdld_sep.rebuilding.refinement import FEATURES, FOLD

WEIGHTS_FORMAT = "1"
SHIPPED = Path(__file__).resolve().parent.parent / "weights"


@dataclass(frozen=True)
class Stage:
    session: Any  # an onnxruntime.InferenceSession
    frame_ms: float
    bandwidth_hz: float
    context: int


def load_stages(folder: Path) -> list[Stage]:
    stages: list[Stage] = []
    while (path := folder / f"stage_{len(stages) + 1}.onnx").is_file():
        stages.append(_load_stage(path, path.stat().st_mtime_ns))
    if not stages:
        raise InputError(f"learned.weights: no stage_1.onnx in {folder}; `make train` writes one")
    return stages


@functools.cache
def _runtime() -> Any:
    """ONNX Runtime, with one pool of memory for all stages.

    A pool for each would keep six peaks for good, and with none the heap fragments as badly.
    """
    import onnxruntime as runtime  # noqa: PLC0415 - the other methods start faster without it

    kinds = runtime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, runtime.OrtMemType.DEFAULT
    with contextlib.suppress(RuntimeError):  # the program that calls us may have made the pool
        runtime.create_and_register_allocator(
            runtime.OrtMemoryInfo("Cpu", *kinds), runtime.OrtArenaCfg(0, -1, -1, -1)
        )
    return runtime


@functools.lru_cache(maxsize=32)
def _load_stage(path: Path, _modified: int) -> Stage:
    options = _runtime().SessionOptions()
    options.intra_op_num_threads = 1  # whole blocks run in parallel instead
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False
    try:
        session = _runtime().InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        facts = session.get_modelmeta().custom_metadata_map
        if facts["format"] == WEIGHTS_FORMAT:
            frame_ms, bandwidth_hz = float(facts["frame_ms"]), float(facts["bandwidth_hz"])
            return Stage(session, frame_ms, bandwidth_hz, int(facts["context"]))
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise InputError(f"learned.weights: {path} was not written by `make train`") from error
    raise InputError(f"learned.weights: {path} has format {facts['format']}; upgrade mdld-sep")


def run_network(stage: Stage, maps: list[Floats], shape: tuple[int, ...]) -> Floats:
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
