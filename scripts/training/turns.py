"""Train the network that tells who is speaking."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from mdld_sep.arrays import TINY, Floats
from mdld_sep.networks import turns
from mdld_sep.networks.background import FRAME_MS, background_shares
from mdld_sep.networks.loading import Networks
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.stft import bin_hertz, power_of, stft_by_bin
from scripts.rooms.conversation import true_turns
from scripts.rooms.meetings import draw
from scripts.rooms.scenes import RATE
from scripts.training.recipe import Small
from scripts.training.room_scenes import RoomScene, random_scene
from scripts.training.small import (
    cached_examples,
    descend,
    new_layers,
    save_weights,
    trained_so_far,
)
from scripts.training.voices import Sounds

_SORTS = {"meeting": 0.65, "at once": 0.3, "music": 0.05}
_HOP = hop_length(FRAME_MS, RATE)
_HERTZ = bin_hertz(_HOP + 1, _HOP, RATE)
_TRACKS = 4  # that a scene gives
_PANNED = 0.12  # the share of scenes that lose their room


def _example(
    scene: RoomScene, dry: Floats, networks: Networks, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """(tracks, frames, features), and whether each is speaking.

    The errors are those of `wiener`, scaled down at random to stand for better methods too.
    """
    count, images = len(dry), scene.images[:, :2]
    errors = scene.start[:count, :2] + scene.start[count:, :2].sum(axis=0) / count - images
    if rng.random() < _PANNED:
        images = np.repeat(dry[:, None] * (images.std() / dry.std()), 2, axis=1).astype("f")
        errors *= 0.3
    true, wrong = (stft_by_bin(x, _HOP).swapaxes(0, 1) for x in (images, errors))
    shares = background_shares(
        power_of((true + wrong).sum(axis=0)) + np.float32(TINY),
        _HERTZ,
        networks.small("background"),
    )
    speaks = np.zeros((count + 1, true.shape[-1]))
    for start, end, talker in true_turns(dry):
        speaks[talker, round(start * RATE / _HOP) : round(end * RATE / _HOP)] = 1
    features, chosen = [], np.resize(rng.permutation(count), _TRACKS)
    for track, source in enumerate(chosen):
        found = true + wrong * np.float32(10 ** rng.uniform(-0.6, 0))
        if rng.random() < 0.06:  # a source who says nothing here
            found = np.concatenate([found, wrong[source, None] * np.float32(rng.uniform(0.1, 0.5))])
            chosen[track] = count
        powers = np.array([turns.voice_powers(power_of(x), shares, _HERTZ) for x in found])
        level = turns.talking_levels(powers)[0 if chosen[track] == count else source]
        features.append(turns.turn_features(powers[chosen[track]], powers.sum(axis=0), level))
    return np.array(features, "f2"), speaks[chosen].astype("f2")


def _loss(weights: Any, features: Any, speaks: Any) -> Any:
    """With other tone colours, and other levels of the rest."""
    colours = 0.12 * torch.randn(len(features), 1, 2, 1, turns.BANDS)
    colours[:, :, 1] += 0.15 * torch.randn(len(features), 1, 1, 1)
    shifted = features.float() + colours.expand(-1, -1, -1, 2, -1).flatten(2)
    odds: Any = turns.speaking_odds(shifted, weights, torch)
    return functional.binary_cross_entropy_with_logits(odds, speaks.float())


def train_turns(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    def make(rng: np.random.Generator) -> tuple[Floats, Floats]:
        networks = trained_so_far(work)
        return _example(*random_scene(sounds[0], draw(_SORTS, rng), networks, rng), networks, rng)

    made = cached_examples(make, design.examples, [seed, 0], work, threads)
    features, speaks = (each.flatten(0, 1) for each in made)
    width = design.width
    shapes = {f"context_{n}": (3 * width, width) for n in range(len(turns.DILATIONS))}
    weights = new_layers(shapes | {"input": (4 * turns.BANDS, width), "head": (width, 1)})

    def loss() -> Any:
        chosen = torch.randint(len(features), (design.batch,))
        return _loss(weights, features[chosen], speaks[chosen])

    descend(weights, loss, design, work)
    save_weights(weights, work / "weights" / "turns.npz")
