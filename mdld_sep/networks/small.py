"""Networks that are small enough for numpy. Training runs the same functions on torch tensors."""

import functools
from pathlib import Path
from typing import TypeAlias

import numpy as np

from mdld_sep.arrays import Floats

SHIPPED = Path(__file__).resolve().parent.parent / "weights"
Weights: TypeAlias = dict[str, Floats]


@functools.cache
def shipped_weights(name: str) -> Weights:
    with np.load(SHIPPED / f"{name}.npz") as stored:
        return {key: values.astype(np.float32) for key, values in stored.items()}


def dense(inputs: Floats, weights: Weights, layer: str) -> Floats:
    """A linear layer on the last axis."""
    return inputs @ weights[layer] + weights[f"{layer}_bias"]
