"""The room network of weights format 3. docs/learned.md has the format."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError, note
from mdld_sep.networks.sessions import SWEEPING_FORMAT, check_trial, opened
from mdld_sep.networks.small import SHIPPED
from mdld_sep.networks.stages import (
    FOLD,
    Stage,
    cascade_files,
    load_stages,
    load_weights,
    weights_folder,
)

MAPS, FACTS, OUTPUTS = 25, 10, 4
BINS_MULTIPLE = FOLD * FOLD  # the bins of a coarse cell


class Sweep(NamedTuple):
    frame_ms: float
    low_hz: float
    high_hz: float


@dataclass(frozen=True)
class RoomNetwork:
    session: Any  # an onnxruntime.InferenceSession
    sweeps: tuple[Sweep, ...]
    least_sweeps: int  # that every segment gets


RoomWeights: TypeAlias = RoomNetwork | list[Stage]


def load_room_weights(setting: str | None) -> RoomWeights:
    """Format 2 has a cascade instead. Format 1 has nothing for rooms, so the shipped one serves."""
    if not (paths := cascade_files(weights_folder(setting), "room")):
        load_weights(setting)  # which refuses a folder that holds no weights at all
        note(f"{setting} has no room_1.onnx, so the shipped weights serve for this room")
        paths = cascade_files(SHIPPED, "room")
    if not (network := _load_network(paths[0], paths[0].stat().st_mtime_ns)):
        return load_stages(paths, "room")
    if paths[1:]:
        raise InputError(f"learned.weights: {paths[1]} is left over from older weights; delete it")
    return network


@functools.lru_cache(maxsize=4)
def _load_network(path: Path, _modified: int) -> RoomNetwork | None:
    # A sweep's arrays and its network take turns, so a pool would add one peak to the other.
    with opened(path, pooled=False) as (session, facts):
        if facts["format"] != SWEEPING_FORMAT:
            return None
        sweeps = tuple(Sweep(*each) for each in json.loads(facts["sweeps"]))
        network = RoomNetwork(session, sweeps, int(facts["least_sweeps"]))
        trial = np.ones((BINS_MULTIPLE, 2, 8), np.float32)
        check_trial(path, run_room_network(network, [trial] * MAPS, [1.0] * FACTS))
    return network


def folded(values: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Maps that broadcast to (bins, sources, frames), as (maps, FOLD, groups, sources, frames)."""
    bins, sources, frames = shape
    result = np.empty((len(values), FOLD, bins // FOLD, sources, frames), np.float32)
    for index, each in enumerate(values):
        grouped = np.broadcast_to(each, shape).reshape(-1, FOLD, sources, frames)
        result[index] = grouped.swapaxes(0, 1)
    return result


def unfolded(values: Floats) -> Floats:
    """Back to (maps, bins, sources, frames)."""
    maps, _, _, sources, frames = values.shape
    return values.swapaxes(1, 2).reshape(maps, -1, sources, frames)


def network_inputs(maps: Sequence[Floats], facts: Sequence[Floats | float]) -> dict[str, Floats]:
    """The first map has the whole shape. A group of bins shares the mean of its facts."""
    bins, sources, _ = maps[0].shape
    by_bin = folded([np.asarray(each)[..., None] for each in facts], (bins, sources, 1))
    return {"maps": folded(maps, maps[0].shape), "facts": by_bin.mean(axis=1)}


def run_room_network(
    network: RoomNetwork, maps: Sequence[Floats], facts: Sequence[Floats | float]
) -> Floats:
    """(OUTPUTS, bins, sources, frames), each between -1 and 1. A network may take fewer maps."""
    inputs = network_inputs(maps[: network.session.get_inputs()[0].shape[0]], facts)
    return unfolded(network.session.run(None, inputs)[0])
