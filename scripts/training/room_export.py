"""The room network as the ONNX file that the package runs."""

import copy
import json
from pathlib import Path
from typing import Any

import onnx
import torch
from onnx import numpy_helper
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from mdld_sep.networks.room import BIN_FEATURES, MAPS, OUTPUTS, Sweep
from mdld_sep.networks.sessions import SWEEPING_FORMAT
from mdld_sep.networks.stages import FOLD
from scripts.training.graph import Graph
from scripts.training.recipe import RoomDesign
from scripts.training.room_network import CELL, LEAK, RoomRefiner


def sweeps_of(design: RoomDesign) -> list[Sweep]:
    own = design.sweeps
    return [Sweep(*x) for x in zip(own.frames_ms, own.lows_hz, own.highs_hz, strict=True)]


def export_room(refiner: RoomRefiner, design: RoomDesign, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    onnx.save(_model_of(refiner, design), folder / "room_1.onnx")


def import_room(refiner: RoomRefiner, design: RoomDesign, path: Path) -> None:
    """Take the weights of an exported network of the same design.

    Exporting only moves numbers about, so a copy that holds their indices shows where each went.
    """
    flat, probe = parameters_to_vector(refiner.parameters()).detach(), copy.deepcopy(refiner)
    vector_to_parameters(-torch.arange(1.0, len(flat) + 1), probe.parameters())
    places, stored = (
        [torch.tensor(numpy_helper.to_array(x)) for x in model.graph.initializer]
        for model in (_model_of(probe, design), onnx.load(path))
    )
    if [x.shape for x in places] != [x.shape for x in stored]:
        raise SystemExit(f"{path} has another design than the recipe's, so it cannot be continued")
    for place, values in zip(places, stored, strict=True):
        flat[(-place[place < 0] - 1).long()] = values[place < 0]  # the graph's own are positive
    vector_to_parameters(flat, refiner.parameters())


@torch.no_grad()
def _model_of(refiner: RoomRefiner, design: RoomDesign) -> onnx.ModelProto:
    """Points are columns of a matrix. Groups and cells are images, with the sources first."""
    graph = Graph()
    node, constant, integers = graph.node, graph.constant, graph.integers

    def on_points(layer: Any, source: str) -> str:
        columns = node("Reshape", source, integers(layer.in_features, -1))
        return node("Gemm", constant(layer.weight), columns, constant(layer.bias[:, None]))

    def shaped(source: str, *leading: int) -> str:
        """With the groups, as many sources as it has, and the frames."""
        groups, frames = (node("Gather", node("Shape", "maps"), integers(x)) for x in (2, 4))
        sizes = node("Concat", integers(*leading), groups, integers(-1), frames, axis=0)
        return node("Reshape", source, sizes)

    def sources_first(source: str) -> str:
        return node("Transpose", source, perm=[2, 0, 1, 3])

    points = node("Relu", on_points(refiner.embed, "maps"))
    fine = sources_first(shaped(on_points(refiner.gather, points), refiner.gather.out_features))
    fine = node(
        "Transpose", _context(graph, refiner, fine, sources_first("facts")), perm=[1, 2, 0, 3]
    )
    gate, shift = (
        node("Reshape", on_points(layer, fine), node("Shape", points))
        for layer in (refiner.gate, refiner.scatter)
    )
    points = node("Relu", node("Add", node("Mul", points, gate), shift))
    mean = node("ReduceMean", shaped(points, refiner.last.in_features, FOLD), axes=[3])
    rivals = shaped(on_points(refiner.rivals, mean), refiner.last.out_features, FOLD)
    own = shaped(on_points(refiner.last, points), refiner.last.out_features, FOLD)
    found = node("Add", own, rivals)
    found = node("Tanh", on_points(refiner.head, node("LeakyRelu", found, alpha=LEAK)))
    rest = "groups", "sources", "frames"
    return graph.model(
        {"maps": (len(MAPS), FOLD, *rest), "facts": (len(BIN_FEATURES), *rest[:2], 1)},
        {shaped(found, OUTPUTS, FOLD): (OUTPUTS, FOLD, *rest)},
        {
            "format": SWEEPING_FORMAT,
            "sweeps": json.dumps(sweeps_of(design)),
            "maps": json.dumps(MAPS),
            "least_sweeps": design.sweeps.least,
        },
    )


def _context(graph: Graph, refiner: RoomRefiner, fine: str, facts: str) -> str:
    node = graph.node

    def convolved(layer: Any, source: str) -> str:
        weight = layer.weight.reshape(layer.out_features, *layer.size, -1).permute(0, 3, 1, 2)
        spacing = {"pads": [layer.size[0] // 2, layer.step] * 2, "dilations": [1, layer.step or 1]}
        return graph.convolve(source, weight, layer.bias, **spacing)

    def rectified(layer: Any, source: str) -> str:
        return node("Relu", convolved(layer, source))

    def mean(source: str, axis: int) -> str:
        return node("ReduceMean", source, axes=[axis]) if axis else graph.mean_of_first(source)

    fine = node("Add", fine, convolved(refiner.facts, facts))
    fine = node("Add", fine, rectified(refiner.before, fine))
    over_time = rectified(refiner.all_frames, mean(node("Relu", fine), 3))
    fine = node("Add", fine, convolved(refiner.others, mean(fine, 0)))
    fine = node("Add", fine, convolved(refiner.all_frames_out, over_time))

    down, up = refiner.down, refiner.up
    coarse = graph.convolve(
        fine, torch.unflatten(down.weight, 1, (-1, *CELL)), down.bias, strides=CELL
    )
    for index, layers in enumerate(zip(refiner.in_time, refiner.in_frequency, strict=True)):
        hidden = rectified(layers[0], coarse)
        coarse = node("Add", coarse, convolved(layers[1], hidden))
        for axis, layer in zip((2, 0, 3), refiner.means, strict=True) if index == 1 else ():
            coarse = node("Add", coarse, convolved(layer, mean(hidden, axis)))
    # Each place in a cell has a bias of its own, which one more map of ones carries.
    ones = graph.constant(torch.ones(()))
    coarse = node("Pad", coarse, graph.integers(0, 0, 0, 0, 0, 1, 0, 0), ones)
    weight = torch.unflatten(torch.cat([up.weight.T, up.bias[None]]), 1, (-1, *CELL))
    fine = node("Add", fine, node("ConvTranspose", coarse, graph.constant(weight), strides=CELL))
    return node("Add", fine, rectified(refiner.after, fine))
