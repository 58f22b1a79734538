"""Networks that are small enough for numpy. Training runs the same functions on torch tensors."""

import functools
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError

SMALL_FORMAT = 3  # the key "format"; a file without it has this one
Weights: TypeAlias = dict[str, Floats]


def load_small(path: Path, like: Path) -> Weights:
    """It must have the layers of the file `like`, which is ours."""
    weights = _loaded(path, path.stat().st_mtime_ns)
    if path != like and like.is_file() and weights.keys() != load_small(like, like).keys():
        raise InputError(f"learned.weights: {path} is not the network of that name; delete it")
    return weights


@functools.lru_cache(maxsize=32)
def _loaded(path: Path, _modified: int) -> Weights:
    try:
        with np.load(path) as stored:
            weights = {key: values.astype(np.float32) for key, values in stored.items()}
        if not all(np.isfinite(values).all() for values in weights.values()):
            raise ValueError
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"learned.weights: {path} is damaged; copy it again") from None
    if (version := float(weights.pop("format", SMALL_FORMAT))) != SMALL_FORMAT:
        raise InputError(f"learned.weights: {path} has format {version:g}; upgrade mdld-sep")
    return weights


def dense(inputs: Floats, weights: Weights, layer: str) -> Floats:
    """A linear layer on the last axis."""
    return inputs @ weights[layer] + weights[f"{layer}_bias"]


Layer: TypeAlias = Callable[[Floats, Weights, str], Floats]


def in_context(
    hidden: Floats, weights: Weights, dilations: tuple[int, ...], xp: Any, layer: Layer = dense
) -> Floats:
    """Residual convolutions along the frames of (..., frames, width)."""
    for number, step in enumerate(dilations):
        edge = xp.zeros_like(hidden[..., :step, :])
        before = xp.concatenate([edge, hidden[..., :-step, :]], axis=-2)
        after = xp.concatenate([hidden[..., step:, :], edge], axis=-2)
        around = xp.concatenate([before, hidden, after], axis=-1)
        hidden = hidden + layer(around, weights, f"context_{number}").clip(0)
    return hidden
