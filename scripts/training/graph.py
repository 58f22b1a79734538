"""Writing an ONNX graph node by node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import onnx
from onnx import helper, numpy_helper
from torch import Tensor

OPSET, IR_VERSION = 13, 7  # old enough for every ONNX Runtime that we support
Ports: TypeAlias = Mapping[str, Sequence[str | int]]  # their shapes, by name


@dataclass(frozen=True)
class Graph:
    """Each method adds nodes, and gives the name of their result."""

    nodes: list[onnx.NodeProto] = field(default_factory=list)
    constants: list[onnx.TensorProto] = field(default_factory=list)

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        name = f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def constant(self, values: Tensor) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(values.detach().numpy(), name))
        return name

    def integers(self, *values: int) -> str:
        return self.node("Constant", value_ints=values)

    def convolve(self, source: str, weight: Tensor, bias: Tensor | None, **attributes: Any) -> str:
        given = [self.constant(each) for each in (weight, bias) if each is not None]
        return self.node("Conv", source, *given, **attributes)

    def mean_of_first(self, source: str) -> str:
        """Over the first of four axes. A product with a row is far faster than a ReduceMean."""
        node, sizes = self.node, self.node("Shape", source)
        count, rest = (node("Gather", sizes, self.integers(*x)) for x in ([0], [1, 2, 3]))
        share = node("Reciprocal", node("Cast", count, to=onnx.TensorProto.FLOAT))
        row = node("Expand", share, node("Concat", self.integers(1), count, axis=0))
        mean = node("MatMul", row, node("Flatten", source))
        return node("Reshape", mean, node("Concat", self.integers(1), rest, axis=0))

    def model(self, inputs: Ports, outputs: Ports, facts: Mapping[str, object]) -> onnx.ModelProto:
        ports = [
            [helper.make_tensor_value_info(x, onnx.TensorProto.FLOAT, side[x]) for x in side]
            for side in (inputs, outputs)
        ]
        graph = helper.make_graph(self.nodes, "refiner", ports[0], ports[1], self.constants)
        model = helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION
        )
        helper.set_model_props(model, {key: str(value) for key, value in facts.items()})
        onnx.checker.check_model(model)
        return model
