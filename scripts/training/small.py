"""What the training of the small numpy networks shares: cached examples, and their descent."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mdld_sep.networks.loading import Networks
from mdld_sep.networks.small import SMALL_FORMAT
from scripts.training.descent import Pace, descend_by
from scripts.training.recipe import Small

_SHARD, _VALIDATION_EXAMPLES = 50, 200
_WARMUP_STEPS = 50


def cached_examples(
    make: Callable[[np.random.Generator], Sequence[Any]],
    count: int,
    seed: list[int],
    work: Path,
    threads: int,
) -> list[Any]:
    """Each part of `count` examples as one tensor. A run that was stopped keeps its shards."""

    def shard(number: int) -> Any:
        path = work / f"examples-{'-'.join(map(str, seed))}-{number}.npz"
        if not path.exists():
            made = [make(np.random.default_rng([*seed, number, n])) for n in range(_SHARD)]
            np.savez(path.with_suffix(".partial.npz"), *map(np.array, zip(*made, strict=True)))
            path.with_suffix(".partial.npz").replace(path)
        with np.load(path) as stored:
            return list(stored.values())

    with ThreadPoolExecutor(threads) as pool:
        shards = list(pool.map(shard, range(-(-count // _SHARD))))
    return [torch.from_numpy(np.concatenate(parts)) for parts in zip(*shards, strict=True)]


def validation_examples(
    make: Callable[[np.random.Generator], Sequence[Any]], seed: int, work: Path
) -> list[Any]:
    return cached_examples(make, _VALIDATION_EXAMPLES, [seed, 1], work, 1)


def new_layers(shapes: Mapping[str, tuple[int, int]]) -> dict[str, Any]:
    """The weights of `dense` layers, by their (inputs, outputs)."""
    weights = {}
    for name, (inputs, outputs) in shapes.items():
        scale = (0.1 if "head" in name else 0.6) / inputs**0.5
        weights[name] = (scale * torch.randn(inputs, outputs)).requires_grad_()
        weights[f"{name}_bias"] = torch.zeros(outputs, requires_grad=True)
    return weights


def trainable(weights: Mapping[str, Any]) -> dict[str, Any]:
    return {name: torch.tensor(values, requires_grad=True) for name, values in weights.items()}


def descend(weights: dict[str, Any], loss: Callable[[], Any], design: Small, work: Path) -> None:
    """Minimise the loss of random batches in place."""
    losses: list[float] = []

    def set_gradients(step: int) -> None:
        (value := loss()).backward()
        losses.append(value.item())
        torch.nn.utils.clip_grad_norm_(weights.values(), 1, error_if_nonfinite=True)

    def review(steps: int, _: None) -> None:
        print(f"step {steps}: loss {np.mean(losses):.4f}", flush=True)
        losses.clear()

    pace = Pace(design.steps, design.learning_rate, design.weight_decay, 0.01, _WARMUP_STEPS)
    descend_by(set_gradients, weights, pace, work / "checkpoint.pt", review)


def save_weights(weights: Mapping[str, Any], path: Path, kind: Any = np.float16) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays = {name: x.detach().numpy().astype(kind) for name, x in weights.items()}
    np.savez_compressed(path, format=SMALL_FORMAT, **arrays)


def trained_so_far(work: Path) -> Networks:
    """A later network learns from what the earlier, new ones give. `work` is a phase's folder."""
    return Networks(work.parent / "weights")
