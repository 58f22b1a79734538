"""Train the network that tells sources from the other paths in a room."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment

from mdld_sep.arrays import Floats
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.room.locating.counting import CANDIDATES, log_odds, path_features
from mdld_sep.room.locating.paths import Paths, closeness, find_paths, strongest
from mdld_sep.transforms.onsets import find_onsets
from scripts.rooms.scenes import RATE, Scene
from scripts.training.mixtures import Corpus
from scripts.training.recipe import Counter, Recipe
from scripts.training.room_scenes import random_scene

_SHARD = 50
_KINDS = ("at once", "in turns", "music")


def judged_paths(corpus: Corpus, seed: list[int], awkward: bool) -> tuple[Floats, Floats, Floats]:
    """The facts of one random room's paths, and which of them are its sources."""
    rng = np.random.default_rng(seed)
    channels = int(rng.choice([2, 3, 4, 6, 8], p=[0.66, 0.12, 0.12, 0.05, 0.05]))
    count = int(rng.choice([1, 2, 3, 4, 5, 6], p=[0.08, 0.27, 0.3, 0.25, 0.06, 0.04]))
    kind = str(rng.choice(_KINDS, p=[0.6, 0.33, 0.07]))
    seconds = 3.5 * count + rng.exponential(6) if kind == "in turns" else rng.uniform(3, 12)
    scene = random_scene(corpus, (channels, count), seconds, kind, rng, awkward)
    onsets = find_onsets(scene.audio.T, RATE)
    strong = strongest(onsets)
    paths = find_paths(onsets, strong, CANDIDATES)
    return (*path_features(paths, onsets, strong), _labels(paths, scene))


def _labels(paths: Paths, scene: Scene) -> Floats:
    """Each source's is the path that fits its own image best, if it fits that source most."""
    fits = []
    for image in scene.images:
        alone = strongest(find_onsets(np.ascontiguousarray(image.T), RATE))
        near = closeness(paths.vectors, alone.points) ** 4
        fits.append(np.einsum("bpn,bn->p", near, alone.weights) / (alone.weights.sum() + 1e-9))
    # Of two paths that fit about as well, the earlier is the one to keep.
    scores = np.array(fits) / (np.max(fits, axis=1, keepdims=True) + 1e-9)
    labels = np.zeros(CANDIDATES, np.float32)
    labels[linear_sum_assignment(scores - 0.03 * np.arange(CANDIDATES), maximize=True)[1]] = 1
    return labels


def gather(
    corpus: Corpus, rooms: tuple[int, int], seed: int, work: Path, threads: int
) -> list[Any]:
    """`rooms` are the plain and the awkward ones."""
    plain, awkward = (-(-count // _SHARD) for count in rooms)

    def shard(number: int) -> Any:
        path = work / f"paths-{seed}-{number}.npz"
        if not path.exists():
            made = [
                judged_paths(corpus, [seed, number, index], number >= plain)
                for index in range(_SHARD)
            ]
            np.savez(path.with_suffix(".partial.npz"), *map(np.array, zip(*made, strict=True)))
            path.with_suffix(".partial.npz").replace(path)
        return list(np.load(path).values())

    with ThreadPoolExecutor(threads) as pool:
        shards = list(pool.map(shard, range(plain + awkward)))
    return [torch.from_numpy(np.concatenate(parts)) for parts in zip(*shards, strict=True)]


def fit_counter(training: list[Any], validation: list[Any], design: Counter, weights: Path) -> None:
    each, pairs, labels = training
    width, facts = design.width, each.shape[-1]
    shapes = {"each": (facts, width), "each_bias": (width,), "head": (width,), "head_bias": (1,)}
    for n in (1, 2):
        shapes |= {f"{name}_{n}": (width, width) for name in ("own", "other", "keep", "heard")}
        shapes |= {f"pair_{n}": (pairs.shape[-1], width), f"pair_bias_{n}": (width,)}
    learnt: Any = {
        name: (torch.randn(shape) * 0.5 / shape[0] ** 0.5).requires_grad_()
        for name, shape in shapes.items()
    }
    mean, spread = each.mean((0, 1)), each.std((0, 1)) + 0.1

    def on_raw_facts() -> Any:
        """It learns on standardised facts; the package gets weights that take them as they are."""
        first = learnt["each"] / spread[:, None]
        fixed = {
            "each_bias": learnt["each_bias"] - mean @ first,
            "identity": torch.eye(2 * MAX_SOURCES),
        }
        return learnt | fixed | {"each": first}

    optimiser = torch.optim.AdamW(learnt.values(), weight_decay=design.weight_decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, design.learning_rate, design.steps)
    for _ in range(design.steps):
        chosen = torch.randint(len(each), (64,))
        shaken = each[chosen] + design.jitter * spread * torch.randn(64, *each.shape[1:])
        odds: Any = log_odds(shaken, pairs[chosen], on_raw_facts())
        loss = torch.nn.functional.binary_cross_entropy_with_logits(odds, labels[chosen])
        miscount = (odds.sigmoid().sum(1) - labels[chosen].sum(1)).abs().mean()
        optimiser.zero_grad()
        (loss + 0.05 * miscount).backward()
        optimiser.step()
        schedule.step()
    stored = {name: value.detach().numpy() for name, value in on_raw_facts().items()}
    for name, (each, pairs, labels) in (("training", training), ("validation", validation)):
        counts = np.maximum((log_odds(each.numpy(), pairs.numpy(), stored) > 0).sum(1), 1)
        print(f"counter: right on {np.mean(counts == labels.sum(1).numpy()):.1%} in {name}")
    weights.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(weights / "counter.npz", **stored)


def train_counter(
    recipe: Recipe, corpora: tuple[Corpus, Corpus], work: Path, weights: Path, threads: int
) -> None:
    design = recipe.counter
    training = gather(corpora[0], (design.rooms, design.awkward_rooms), recipe.seed, work, threads)
    validation = gather(corpora[1], (design.validation_rooms,) * 2, recipe.seed + 1, work, threads)
    fit_counter(training, validation, design, weights)
