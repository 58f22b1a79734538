"""Train the counter, which tells places from other paths."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from mdld_sep import load_settings
from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.dsp.onsets import Onsets, find_onsets
from mdld_sep.networks.small import Weights, load_small
from mdld_sep.recording.microphones import match_microphones
from mdld_sep.separation.room.locating.counting import MOST_CANDIDATES, candidate_count, log_odds
from mdld_sep.separation.room.locating.paths import Paths, closeness
from mdld_sep.separation.room.locating.proposing import Candidates, find_candidates
from scripts.training.people import Gathering, random_gathering
from scripts.training.recipe import Small
from scripts.training.small import cached_examples, descend, new_layers, save_weights, trainable
from scripts.training.voices import Sounds

_CHUNK_FRAMES = 48
_NEW_PLACE = 0.4  # chunks' worth of fit that one more place must add for its talker
ROOM = load_settings().room


def candidates_in(scene: Gathering) -> tuple[Candidates, Onsets, Floats]:
    """As the locator finds them, with the gains that it gave the scene's audio in place."""
    with collect_warnings():
        gains, onsets = match_microphones(scene.audio, scene.rate, [""] * len(scene.audio), ROOM)
    count = MOST_CANDIDATES if scene.crowded else candidate_count(scene.audio.shape[1] / scene.rate)
    return find_candidates(onsets, count), onsets, gains


def true_places(paths: Paths, images: Floats, rate: int) -> Floats:
    """(paths,) of 0 or 1: each source's best path, and any that fits a part of it far better."""
    by_chunk = []
    for image in images:
        alone = find_onsets(image, rate)
        weights, starts = alone.weights**2, np.arange(0, alone.weights.shape[1], _CHUNK_FRAMES)
        near = np.square(np.square(closeness(paths.vectors[::3], alone.points[::3])))
        fits = np.add.reduceat(np.einsum("bpt,bt->pt", near, weights[::3]), starts, axis=1)
        by_chunk.append(fits / (np.quantile(fits.max(axis=0), 0.9) + TINY))
    totals = np.sum(by_chunk, axis=2)
    # Of two paths that fit about as well, the earlier is the one to keep.
    scores = totals / (totals.max(axis=1, keepdims=True) + TINY) - 0.03 * np.arange(totals.shape[1])
    labels = np.zeros(totals.shape[1], np.float32)
    mains = linear_sum_assignment(scores, maximize=True)[1]
    labels[mains] = 1
    for fits, main in zip(by_chunk, mains, strict=True):
        covered = fits[main]
        while (gains := np.maximum(fits - 1.1 * covered, 0).sum(axis=1)).max() > _NEW_PLACE:
            labels[gains.argmax()], covered = 1, np.maximum(covered, fits[gains.argmax()])
    return labels


def padded(each: Floats, pairs: Floats, *labels: Floats) -> list[Floats]:
    """To the most candidates, after a (paths,) mark of those that exist."""
    more = (0, MOST_CANDIDATES - len(each))
    graph = np.pad(each, (more, (0, 0))), np.pad(pairs, (more, more, (0, 0)))
    return [np.pad(np.ones(len(each), "f"), more), *graph, *(np.pad(x, more) for x in labels)]


def _example(sounds: Sounds, rng: np.random.Generator) -> list[Floats]:
    scene = random_gathering(sounds, rng)
    found, _, gains = candidates_in(scene)
    labels = true_places(found.paths, scene.images * gains[:, None], scene.rate)
    return padded(found.each, found.pairs, labels)


def others_of(present: Any) -> Any:
    """(examples, paths, paths, 1), as the networks take it."""
    return (present[:, None] * present[..., None] * (1 - torch.eye(present.shape[1])))[..., None]


class Standardiser:
    """A network learns on features of unit spread, and is stored to take them as they are."""

    def __init__(self, features: Any) -> None:
        self.mean, self.spread = features.mean(0), features.std(0) + 0.05

    def shaken(self, features: Any, jitter: float) -> Any:
        return features + jitter * self.spread * torch.randn(features.shape)

    def folded(self, weights: Any, layer: str) -> Any:
        matrix = weights[layer] / self.spread[:, None]
        return weights | {
            layer: matrix,
            f"{layer}_bias": weights[f"{layer}_bias"] - self.mean @ matrix,
        }

    def unfolded(self, weights: Weights, layer: str) -> Weights:
        matrix = weights[layer]
        return weights | {
            layer: matrix * self.spread.numpy()[:, None],
            f"{layer}_bias": weights[f"{layer}_bias"] + self.mean.numpy() @ matrix,
        }


def train_counter(
    design: Small,
    sounds: tuple[Sounds, Sounds],
    seed: int,
    work: Path,
    threads: int,
    start: Path | None = None,
) -> None:
    examples = cached_examples(
        lambda rng: _example(sounds[0], rng), design.examples, [seed, 0], work, threads
    )
    fit_counter(examples, design, work, load_small(start, start) if start else None)


def fit_counter(examples: list[Any], design: Small, work: Path, start: Weights | None) -> None:
    present, each, pairs, labels = examples
    width, scale = design.width, Standardiser(each[present > 0])
    shapes = {"each": (each.shape[-1], width), "head": (width, 1)}
    for n in (1, 2):
        shapes |= {f"{name}_{n}": (width, width) for name in ("own", "other", "keep", "heard")}
        shapes[f"pair_{n}"] = pairs.shape[-1], width
    weights = trainable(scale.unfolded(start, "each")) if start else new_layers(shapes)

    def loss() -> Any:
        chosen = torch.randint(len(each), (design.batch,))
        inputs = scale.shaken(each[chosen], 0.15), pairs[chosen], others_of(present[chosen])
        odds: Any = log_odds(*inputs, scale.folded(weights, "each"))
        return cross_entropy(odds, labels[chosen], present[chosen])

    descend(weights, loss, design, work)
    save_weights(scale.folded(weights, "each"), work / "weights" / "counter.npz", np.float32)
