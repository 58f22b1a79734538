"""The room network as the ONNX file that the package runs."""

import json
from pathlib import Path
from typing import Any

import onnx
import torch

from mdld_sep.networks.room import FACTS, MAPS, OUTPUTS, Sweep
from mdld_sep.networks.sessions import SWEEPING_FORMAT
from mdld_sep.networks.stages import FOLD
from scripts.training.graph import Graph
from scripts.training.recipe import RoomDesign
from scripts.training.room_network import CELL, LEAK, RoomRefiner


def sweeps_of(design: RoomDesign) -> list[Sweep]:
    own = design.sweeps
    return [Sweep(*x) for x in zip(own.frames_ms, own.lows_hz, own.highs_hz, strict=True)]


@torch.no_grad()
def export_room(refiner: RoomRefiner, design: RoomDesign, folder: Path) -> None:
    """Points are columns of a matrix. Groups and cells are images, with the sources first."""
    graph = Graph()
    node, constant, integers = graph.node, graph.constant, graph.integers

    def on_points(layer: Any, source: str) -> str:
        columns = node("Reshape", source, integers(layer.in_features, -1))
        return node("Gemm", constant(layer.weight), columns, constant(layer.bias[:, None]))

    def shaped(source: str, *leading: int) -> str:
        rest = node("Gather", node("Shape", "maps"), integers(2, 3, 4))
        return node("Reshape", source, node("Concat", integers(*leading), rest, axis=0))

    def sources_first(source: str) -> str:
        return node("Transpose", source, perm=[2, 0, 1, 3])

    points = node("Relu", on_points(refiner.embed, "maps"))
    fine = sources_first(shaped(on_points(refiner.gather, points), refiner.gather.out_features))
    fine = node(
        "Transpose", _context(graph, refiner, fine, sources_first("facts")), perm=[1, 2, 0, 3]
    )
    found = node("Reshape", on_points(refiner.scatter, fine), node("Shape", points))
    found = on_points(refiner.last, node("Relu", node("Add", points, found)))
    found = node("Tanh", on_points(refiner.head, node("LeakyRelu", found, alpha=LEAK)))
    rest = "groups", "sources", "frames"
    model = graph.model(
        {"maps": (MAPS, FOLD, *rest), "facts": (FACTS, *rest[:2], 1)},
        {shaped(found, OUTPUTS, FOLD): (OUTPUTS, FOLD, *rest)},
        {
            "format": SWEEPING_FORMAT,
            "sweeps": json.dumps(sweeps_of(design)),
            "least_sweeps": design.sweeps.least,
        },
    )
    folder.mkdir(parents=True, exist_ok=True)
    onnx.save(model, folder / "room_1.onnx")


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
