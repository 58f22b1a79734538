"""The room network of weights format 3. docs/learned.md has the format."""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.networks.sessions import SWEEPING_FORMAT, check_trial, opened
from mdld_sep.networks.stages import FOLD

# The features, in the order of a network that does not list its own. room/learned/evidence.py
# computes them. A map has a value for each source at each point, and the others one for each bin.
MAPS = (
    *("power against the bin's", "mixture against the bin's", "power against the segment's"),
    *("mask", "whitened mask", "phase agreement with the others"),
    *("steady posterior", "log steady posterior", "local posterior", "log local posterior"),
    *("steady density", "local against steady density"),
    *("steady variance gradient", "local variance gradient", "multi-frame variance gradient"),
    *("multi-frame growth", "multi-frame change", "activity in the guiding band", "lead"),
    *("regenerated partials", "pitch comb", "regenerated partials against the others'"),
    *("squared partials against the others'", "pitch comb against the others'"),
    "recalled partials against the others'",
)
BIN_FEATURES = (
    *("frequency", "freshness", "condition of the mixture", "share of the bin", "is noise"),
    *("has noise", "frame length", "channels", "rows", "frames"),
)
OUTPUTS = 4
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
    maps: tuple[str, ...] = MAPS  # that it takes, in order


@functools.lru_cache(maxsize=4)
def load_room_network(path: Path, _modified: int) -> RoomNetwork | None:
    """None if the file is a stage of a cascade."""
    # A sweep's arrays and its network take turns, so a pool would add one peak to the other.
    with opened(path, pooled=False) as (session, metadata):
        if metadata["format"] != SWEEPING_FORMAT:
            return None
        sweeps = tuple(Sweep(*each) for each in json.loads(metadata["sweeps"]))
        maps = json.loads(metadata.get("maps", "null")) or MAPS[: session.get_inputs()[0].shape[0]]
        if unknown := set(maps) - set(MAPS):
            raise InputError(f"learned.weights: {path} needs '{min(unknown)}'; upgrade mdld-sep")
        network = RoomNetwork(session, sweeps, int(metadata["least_sweeps"]), tuple(maps))
        trial = dict.fromkeys(MAPS, np.ones((BINS_MULTIPLE, 2, 8), np.float32))
        inputs = network_inputs(trial, dict.fromkeys(BIN_FEATURES, 1.0), network.maps)
        check_trial(path, run_room_network(network, inputs))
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


def network_inputs(
    maps: Mapping[str, Floats],
    bin_features: Mapping[str, Floats | float],
    names: Sequence[str] = MAPS,
) -> dict[str, Floats]:
    """A group of bins shares the mean of its `bin_features`."""
    bins, sources, frames = maps["mask"].shape
    by_bin = folded(
        [np.asarray(bin_features[name])[..., None] for name in BIN_FEATURES], (bins, sources, 1)
    )
    points = folded([maps[name] for name in names], (bins, sources, frames))
    return {"maps": points, "facts": by_bin.mean(axis=1)}


def run_room_network(network: RoomNetwork, inputs: Mapping[str, Floats]) -> Floats:
    """(OUTPUTS, bins, sources, frames), each between -1 and 1, from the `network_inputs`."""
    return unfolded(network.session.run(None, inputs)[0])
