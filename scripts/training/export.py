"""Trained networks to and from the ONNX files that the package runs."""

from pathlib import Path
from typing import Any

import onnx
import torch
from onnx import numpy_helper
from torch import nn

from mdld_sep.networks.sessions import STAGE_FORMAT
from mdld_sep.networks.stages import FOLD
from scripts.training.graph import Graph
from scripts.training.network import MEMORY_STRIDE, Refiner


def _clear(folder: Path, kind: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{kind}_*.onnx"):
        stale.unlink()


def export(cascade: Any, folder: Path, kind: str) -> None:
    _clear(folder, kind)
    for number, refiner in enumerate(cascade, 1):
        onnx.save(to_onnx(refiner), folder / f"{kind}_{number}.onnx")


@torch.no_grad()
def start_from(cascade: Any, folder: Path) -> None:
    """Copy a folder's panned stages into `cascade`. Those of format 1 have no memory."""
    for number, refiner in enumerate(cascade, 1):
        if not (path := folder / f"stage_{number}.onnx").is_file():
            raise SystemExit(f"{path} is missing; run the phase before this one from its start")
        stored = onnx.load(path).graph.initializer
        if any(each.dims[2:] == [1, 3] for each in stored):
            raise SystemExit(f"{path} has split kernels, which no phase can start from")
        values = [torch.tensor(numpy_helper.to_array(each)) for each in stored]
        first, *later = refiner.kernels
        layers = [refiner.embed, refiner.gather, first, refiner.exchange, *later]
        layers += [refiner.scatter, refiner.head]
        if len(values) > 2 * len(layers):
            layers[4:4] = filter(None, (refiner.overall, refiner.memory))
        for layer, weight, bias in zip(layers, values[::2], values[1::2], strict=True):
            rows, columns = layer.weight.shape[:2]
            matrix = weight.permute(0, 2, 3, 1).flatten(1)[:rows, :columns]
            layer.weight.copy_(weight if layer is refiner.memory else matrix)
            layer.bias.copy_(bias[:rows])


@torch.no_grad()
def to_onnx(refiner: Refiner) -> onnx.ModelProto:
    """The network on (sources, FOLD * features, frames, bins / FOLD), as convolutions alone.

    With the bins of a group side by side on the second axis, ONNX Runtime never has to leave
    its fastest memory layout.
    """
    graph = Graph()
    node, convolve = graph.node, graph.convolve

    def linear(source: str, layer: Any, copies: int = 1) -> str:
        weight = torch.kron(torch.eye(copies), layer.weight)
        return convolve(source, weight[..., None, None], layer.bias.repeat(copies))

    points = node("Relu", linear("maps", refiner.embed, FOLD))
    hidden = linear(points, refiner.gather)
    part: Any
    for index, kernel in enumerate(refiner.kernels):
        change = hidden
        for part in kernel if isinstance(kernel, nn.Sequential) else [kernel]:
            spacing = {"dilations": part.dilation, "pads": part.padding * 2}
            change = convolve(change, part.kernel, part.bias, **spacing)
        hidden = node("Add", hidden, node("Relu", change))
        if index == 0:
            others = linear(graph.mean_of_first(hidden), refiner.exchange)
            hidden = node("Add", hidden, others)
            if refiner.overall:
                overall = linear(node("ReduceMean", hidden, axes=[3]), refiner.overall)
                hidden = node("Add", hidden, overall)
            if memory := refiner.memory:
                along = {"dilations": [MEMORY_STRIDE, 1], "pads": [refiner.reach, 0] * 2}
                held = convolve(hidden, memory.weight, memory.bias, group=memory.groups, **along)
                hidden = node("Add", hidden, held)
    points = node("Relu", node("Add", linear(hidden, refiner.scatter), points))
    outputs = linear(points, refiner.head, FOLD)

    def shape(width: int) -> list[str | int]:
        return ["sources", FOLD * width, "frames", "groups"]

    # The maps themselves reach one frame.
    context = 1 + refiner.reach + sum(time for time, _ in refiner.dilations)
    facts = {"frame_ms": refiner.frame_ms, "bandwidth_hz": refiner.bandwidth_hz, "context": context}
    ports = {"maps": shape(refiner.embed.in_features)}, {outputs: shape(2)}
    return _with_named_shapes(graph.model(*ports, {"format": STAGE_FORMAT, **facts}))


def _with_named_shapes(model: onnx.ModelProto) -> onnx.ModelProto:
    """Say that all maps are as large as the input, so that ONNX Runtime reuses their memory.

    It cannot infer that past a padded convolution.
    """
    model = onnx.shape_inference.infer_shapes(model, strict_mode=True)
    given = model.graph.input[0].type.tensor_type.shape.dim
    for value in model.graph.value_info:
        axes = value.type.tensor_type.shape.dim
        for axis, named in zip(axes, given, strict=True) if len(axes) == len(given) else ():
            if not axis.HasField("dim_value"):
                axis.dim_param = named.dim_param
    return model
