"""The networks of the `learned` method, run by ONNX Runtime. docs/learned.md has their format."""

import contextlib
import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError, note
from mdld_sep.networks.folders import check_folder
from mdld_sep.networks.small import SHIPPED
from mdld_sep.settings import Settings
from mdld_sep.transforms.stft import bins_below

WEIGHTS_FORMAT = "2"
FOLD = 4  # neighbouring bins that a network takes as one position
FEATURES = {"stage": 10, "treble": 10, "room": 12}  # that each cascade's networks take
_MOST_POINTS = 200_000  # in one run of a network, which then takes about 50 MB
_WILDEST = 1e4  # of a network's output
_NOT_NUMBERS = b"\xff" * 16  # a rectifier can hide them from a trial
_LEAST_CONTEXTS = 10  # in a shorter part, much of the work would go into its margins


@dataclass(frozen=True)
class Stage:
    session: Any  # an onnxruntime.InferenceSession
    frame_ms: float
    bandwidth_hz: float
    context: int


@dataclass(frozen=True)
class Weights:
    stages: list[Stage]  # for a panned mix, up to each one's `bandwidth_hz`
    treble: list[Stage]  # for a panned mix, above their `bandwidth_hz`; format 1 has none


def band_bins(bandwidth_hz: float, hop: int, rate: float) -> int:
    """How many bins a stage refines: those in its band, in whole groups."""
    return bins_below(bandwidth_hz, hop, rate) // FOLD * FOLD


def weights_folder(setting: str | None) -> Path:
    return Path(setting) if setting else SHIPPED


def weights_files(settings: Settings) -> list[Path]:
    """All the trained files that a run with these settings may read."""
    files = sorted(SHIPPED.glob("*.npz"))
    if settings.method == "learned":
        for folder in dict.fromkeys([weights_folder(settings.learned.weights), SHIPPED]):
            files += sorted(folder.glob("*.onnx"))
    return files


def load_weights(setting: str | None) -> Weights:
    folder = weights_folder(setting)
    if not (stages := _load_stages(folder, "stage")):
        raise InputError(f"learned.weights: no stage_1.onnx in {folder}; `make train` writes one")
    return Weights(stages, _load_stages(folder, "treble"))


def load_room_stages(setting: str | None) -> list[Stage]:
    """A folder of format 1 has nothing for rooms, so there the shipped weights serve."""
    if stages := _load_stages(weights_folder(setting), "room"):
        return stages
    load_weights(setting)  # which refuses a folder that holds no weights at all
    note(f"{setting} has no room_1.onnx, so the shipped weights serve for this room")
    return _load_stages(SHIPPED, "room")


def _load_stages(folder: Path, kind: str) -> list[Stage]:
    paths = check_folder(folder.absolute(), is_ours=folder == SHIPPED)[kind]
    return [_load_stage(path, FEATURES[kind], path.stat().st_mtime_ns) for path in paths]


@functools.cache
def _runtime() -> Any:
    """ONNX Runtime, with one pool of memory for all stages.

    A pool for each would keep six peaks for good, and with none the heap fragments as badly.
    """
    # It reads this as it loads; the call that turns telemetry off comes too late for some.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime as runtime  # noqa: PLC0415 - the other methods start faster without it

    runtime.disable_telemetry_events()  # on Windows, an older backend ignores the variable
    kinds = runtime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, runtime.OrtMemType.DEFAULT
    with contextlib.suppress(RuntimeError):  # the program that calls us may have made the pool
        runtime.create_and_register_allocator(
            runtime.OrtMemoryInfo("Cpu", *kinds), runtime.OrtArenaCfg(0, -1, -1, -1)
        )
    return runtime


@functools.lru_cache(maxsize=32)
def _load_stage(path: Path, features: int, _modified: int) -> Stage:
    options = _runtime().SessionOptions()
    options.intra_op_num_threads = 1  # whole blocks run in parallel instead
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False
    options.log_severity_level = 4  # we say what is wrong
    try:
        session = _runtime().InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        facts = session.get_modelmeta().custom_metadata_map
        if (version := facts["format"]) not in ("1", WEIGHTS_FORMAT):
            raise InputError(f"learned.weights: {path} has format {version}; upgrade mdld-sep")
        if session.get_inputs()[0].shape[1] != FOLD * features:
            raise InputError(f"learned.weights: {path} is a stage of another cascade")
        frame_ms, bandwidth_hz = float(facts["frame_ms"]), float(facts["bandwidth_hz"])
        stage = Stage(session, frame_ms, bandwidth_hz, int(facts["context"]))
        trial = _run_whole(stage, [np.ones((2, 3, FOLD), np.float32)] * features)
    except InputError:
        raise
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise InputError(
            f"learned.weights: {path} is damaged, or was not written by `make train`"
        ) from error
    if not np.all(np.abs(trial) < _WILDEST) or _NOT_NUMBERS in path.read_bytes():
        raise InputError(f"learned.weights: {path} is damaged; copy it again")
    return stage


def run_network(
    stage: Stage, maps: list[Floats], shape: tuple[int, ...], wanted: slice = slice(None)
) -> Floats:
    """Maps of (sources, frames, bins) to (sources, 2, frames, bins), for the `wanted` frames.

    A long stretch is taken in parts, since the network's hidden maps are many.
    """
    sources, frames, bins = shape
    maps = [np.broadcast_to(each, shape) for each in maps]
    reach = stage.context - 1  # the maps themselves reach one frame
    begin, end, _ = wanted.indices(frames)
    most = max(_MOST_POINTS // (sources * bins), _LEAST_CONTEXTS * stage.context)
    edges = np.linspace(begin, end, -(-(end - begin) // most) + 1).astype(int)
    parts = []
    for start, stop in itertools.pairwise(edges):
        first = max(0, start - reach)
        outputs = _run_whole(stage, [each[:, first : stop + reach] for each in maps])
        parts.append(outputs[:, :, start - first : stop - first])
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)


def _run_whole(stage: Stage, maps: list[Floats]) -> Floats:
    sources, frames, bins = maps[0].shape
    groups = bins // FOLD
    folded = np.empty((sources, FOLD, len(maps), frames, groups), np.float32)
    for index, values in enumerate(maps):
        folded[:, :, index] = values.reshape(sources, frames, groups, FOLD).transpose(0, 3, 1, 2)
    (result,) = stage.session.run(None, {"maps": folded.reshape(sources, -1, frames, groups)})
    outputs = np.empty((sources, 2, frames, bins), np.float32)
    for place in range(FOLD):
        outputs[..., place::FOLD] = result[:, 2 * place : 2 * place + 2]
    return outputs
