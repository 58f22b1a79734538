"""Cascades of networks, each with its own frames. docs/learned.md has their format."""

import functools
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.dsp.stft import bins_below
from mdld_sep.networks.sessions import SWEEPING_FORMAT, check_trial, opened

FOLD = 4  # neighbouring bins that a network takes as one position
FEATURES = {"stage": 10, "treble": 10, "room": 12}  # that each cascade's networks take
_MOST_POINTS = 200_000  # in one run of a network, which then takes about 50 MB
_LEAST_CONTEXTS = 10  # in a shorter part, much of the work would go into its margins


@dataclass(frozen=True)
class Stage:
    session: Any  # an onnxruntime.InferenceSession
    frame_ms: float
    bandwidth_hz: float
    context: int


@dataclass(frozen=True)
class Cascades:
    stages: list[Stage]  # for a panned mix, up to each one's `bandwidth_hz`
    treble: list[Stage]  # for a panned mix, above their `bandwidth_hz`; format 1 has none


def band_bins(bandwidth_hz: float, hop: int, rate: float) -> int:
    """How many bins a stage refines: those in its band, in whole groups."""
    return bins_below(bandwidth_hz, hop, rate) // FOLD * FOLD


def load_stages(paths: list[Path], kind: str) -> list[Stage]:
    return [_load_stage(path, FEATURES[kind], path.stat().st_mtime_ns) for path in paths]


@functools.lru_cache(maxsize=32)
def _load_stage(path: Path, features: int, _modified: int) -> Stage:
    with opened(path) as (session, facts):
        if (
            facts["format"] == SWEEPING_FORMAT
            or session.get_inputs()[0].shape[1] != FOLD * features
        ):
            raise InputError(f"learned.weights: {path} is a stage of another cascade")
        frame_ms, bandwidth_hz = float(facts["frame_ms"]), float(facts["bandwidth_hz"])
        stage = Stage(session, frame_ms, bandwidth_hz, int(facts["context"]))
        check_trial(path, _run_whole(stage, [np.ones((2, 3, FOLD), np.float32)] * features))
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
