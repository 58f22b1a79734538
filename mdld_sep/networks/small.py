"""Networks that are small enough for numpy. Training runs the same functions on torch tensors."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mdld_sep.arrays import Floats

SHIPPED = Path(__file__).resolve().parent.parent / "weights"
Weights: TypeAlias = dict[str, Floats]


_folders = [SHIPPED]


@contextlib.contextmanager
def weights_from(folder: Path) -> Iterator[None]:
    """For training, in which a later network learns from what the earlier, new ones give."""
    _folders.append(folder)
    _loaded.cache_clear()
    try:
        yield
    finally:
        _folders.pop()


def shipped_weights(name: str) -> Weights:
    return _loaded(_folders[-1] / f"{name}.npz")


@functools.cache
def _loaded(path: Path) -> Weights:
    with np.load(path) as stored:
        return {key: values.astype(np.float32) for key, values in stored.items()}


def dense(inputs: Floats, weights: Weights, layer: str) -> Floats:
    """A linear layer on the last axis."""
    return inputs @ weights[layer] + weights[f"{layer}_bias"]


def in_context(hidden: Floats, weights: Weights, dilations: tuple[int, ...], xp: Any) -> Floats:
    """Residual convolutions along the frames of (..., frames, width)."""
    for layer, step in enumerate(dilations):
        edge = xp.zeros_like(hidden[..., :step, :])
        before = xp.concatenate([edge, hidden[..., :-step, :]], axis=-2)
        after = xp.concatenate([hidden[..., step:, :], edge], axis=-2)
        around = xp.concatenate([before, hidden, after], axis=-1)
        hidden = hidden + dense(around, weights, f"context_{layer}").clip(0)
    return hidden
