"""The room network to and from the ONNX file that the package runs."""

import io
import json
import warnings
from pathlib import Path

import onnx
import torch
from onnx import helper, numpy_helper

from mdld_sep.networks.room import BIN_FEATURES, MAPS, Sweep
from mdld_sep.networks.sessions import SWEEPING_FORMAT
from mdld_sep.networks.stages import FOLD
from scripts.training.graph import OPSET
from scripts.training.recipe import RoomDesign
from scripts.training.room_network import RoomRefiner

_AXES = {
    "maps": {2: "groups", 3: "sources", 4: "frames"},
    "facts": {1: "groups", 2: "sources"},  # the bins' features, by their name in released files
}


def sweeps_of(design: RoomDesign) -> list[Sweep]:
    own = design.sweeps
    return [Sweep(*x) for x in zip(own.frames_ms, own.lows_hz, own.highs_hz, strict=True)]


def export_room(
    refiner: RoomRefiner, design: RoomDesign, folder: Path, start: Path | None = None
) -> None:
    """If training began from a file with the shipped graph, that is kept: it runs faster."""
    model = onnx.load(start) if start else None
    if model and _has_kernels(model):
        _fill_in(model, refiner)
    else:
        model = _exported(refiner)
    sweeps = {"sweeps": json.dumps(sweeps_of(design)), "least_sweeps": str(design.sweeps.least)}
    helper.set_model_props(model, {"format": SWEEPING_FORMAT, "maps": json.dumps(MAPS), **sweeps})
    folder.mkdir(parents=True, exist_ok=True)
    onnx.save(model, folder / "room_1.onnx")


def _has_kernels(model: onnx.ModelProto) -> bool:
    """The shipped graph runs its linear layers as convolutions, whose weights are kernels."""
    return any(each.name.endswith(".kernel") for each in model.graph.initializer)


def _from_kernels(stored: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
    """That graph's tensors, in the shapes of the network's parameters."""
    transposed = stored["up.transposed"]  # whose last row is the bias
    found = {"up.weight": transposed.flatten(1)[:-1].T, "up.bias": transposed[-1].flatten()}
    for name, kernel in stored.items():
        layer, _, part = name.rpartition(".")
        if part == "kernel":
            has_maps_last = kernel.ndim == 4 and layer != "down"
            weight = kernel.permute(0, 2, 3, 1) if has_maps_last else kernel
            found[f"{layer}.weight"] = weight.flatten(1)
            found[f"{layer}.bias"] = stored[f"{layer}.bias"].flatten()
    return found


def _fill_in(model: onnx.ModelProto, refiner: RoomRefiner) -> None:
    """Each stored number's place is found by reading a file that holds just their indices."""
    arrays = [numpy_helper.to_array(x) for x in model.graph.initializer]
    values, sizes = torch.cat([torch.tensor(x).flatten() for x in arrays]), [x.size for x in arrays]
    parts = zip(model.graph.initializer, torch.split(torch.arange(len(values)), sizes), strict=True)
    indices = {x.name: part.reshape(tuple(x.dims)) for x, part in parts}
    for name, where in _from_kernels(indices).items():
        values[where] = refiner.state_dict()[name]
    for each in model.graph.initializer:
        each.CopyFrom(numpy_helper.from_array(values[indices[each.name]].numpy(), each.name))


def _exported(refiner: RoomRefiner) -> onnx.ModelProto:
    """Constants are not folded, so the file keeps each parameter under its name."""
    example = torch.ones(len(MAPS), FOLD, 8, 3, 16), torch.ones(len(BIN_FEATURES), 8, 3, 1)
    written = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # that a newer exporter exists, of a newer opset
        torch.onnx.export(
            refiner,
            example,
            written,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=OPSET,
            input_names=list(_AXES),
            dynamic_axes=_AXES,
            do_constant_folding=False,
            keep_initializers_as_inputs=False,
        )
    return onnx.load_from_string(written.getvalue())


def import_room(refiner: RoomRefiner, path: Path) -> None:
    """Take the weights of an exported network of the same design."""
    graph = (model := onnx.load(path)).graph
    stored = {x.name: torch.tensor(numpy_helper.to_array(x)) for x in graph.initializer}
    # The exporter keeps one of several equal parameters.
    copies = (x for x in graph.node if x.op_type == "Identity" and x.input[0] in stored)
    stored |= {node.output[0]: stored[node.input[0]] for node in copies}
    try:
        refiner.load_state_dict(_from_kernels(stored) if _has_kernels(model) else stored)
    except (RuntimeError, ValueError):
        raise SystemExit(
            f"{path} has another design than the recipe's, so it cannot be continued"
        ) from None
