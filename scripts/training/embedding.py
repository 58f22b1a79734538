"""Train the speaker embedding, as a classifier of voices with an additive margin."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from mdld_sep.arrays import Floats
from mdld_sep.voices import embedding
from mdld_sep.voices.bands import BAND_HZ
from mdld_sep.voices.features import voice_features
from scripts.training.life import (
    Life,
    in_a_room,
    load_life,
    powers_of,
    recorded,
    some_noise,
    stretch_of,
)
from scripts.training.recipe import Small
from scripts.training.small import descend, new_layers, save_weights
from scripts.training.voices import Sounds

_SPEEDS = (0.88, 1, 1.13)  # each makes another speaker
_FRAMES, _OUTPUTS, _DIMENSIONS = 112, 384, 128
_MARGIN, _SHARPNESS, _PAIR_SHARPNESS = 0.15, 24, 10
_MOMENTUM, _LEAST_VARIANCE = 0.02, 1e-5  # of the batch normalisation
_AUDIBLE, _KEPT_AROUND = 10**-2.2, 6  # of a voice's mean power; and frames of a pause
_COLOUR_DB = 3.5  # most speakers have one recording, whose microphone must not give them away


def _spoken(voice: Floats, speed: float) -> Floats:
    """Roots of the band powers, for the range of float16, with long pauses cut out."""
    powers = powers_of(voice, speed)
    near = np.convolve(powers.mean(axis=1) > _AUDIBLE, np.ones(2 * _KEPT_AROUND + 1), "same")
    return np.sqrt(powers[near > 0]).astype(np.float16)


def _example(pool: list[Floats], speaker: int, life: Life, rng: np.random.Generator) -> Floats:
    """Two stretches of a voice end to end, so that its words do not give it away."""
    first = int(rng.integers(_FRAMES // 4, _FRAMES))
    parts = [stretch_of(pool[speaker], frames, rng) for frames in (first, _FRAMES - first)]
    heard = np.square(np.concatenate(parts))
    if rng.random() < 0.25:
        other = np.square(stretch_of(pool[rng.integers(len(pool))], _FRAMES, rng))
        heard += other * np.float32(10 ** rng.uniform(-3, -1.2))
    heard = in_a_room(heard, life, rng) if rng.random() < 0.7 else heard
    heard += some_noise(life, _FRAMES, (-40, -8), rng)
    return recorded(heard, _COLOUR_DB * rng.uniform(0.3, 1.3), rng)


def normalised_layer(inputs: Any, weights: Any, name: str) -> Any:
    """With batch normalisation, without which most units end always on or always off."""
    outputs = inputs @ weights[name]
    flat = functional.batch_norm(
        outputs.flatten(0, -2),
        weights[f"{name}_mean"],
        weights[f"{name}_variance"],
        weights[f"{name}_gain"],
        weights[f"{name}_bias"],
        training=True,
        momentum=_MOMENTUM,
        eps=_LEAST_VARIANCE,
    )
    return flat.view_as(outputs)


def folded(weights: Any) -> dict[str, Any]:
    """Plain `dense` layers, which do what the normalised ones do on a usual batch."""
    plain = {}
    for name in (key.removesuffix("_gain") for key in weights if key.endswith("_gain")):
        scale = weights[f"{name}_gain"] * (weights[f"{name}_variance"] + _LEAST_VARIANCE) ** -0.5
        plain[name] = (weights[name] * scale).detach()
        plain[f"{name}_bias"] = (weights[f"{name}_bias"] - weights[f"{name}_mean"] * scale).detach()
    return plain


def new_network(width: int) -> dict[str, Any]:
    shapes = {
        "input": (embedding.STRIDE * (len(BAND_HZ) + 2), 2 * width),
        "narrow": (2 * width, width),
        **{f"context_{n}": (3 * width, width) for n in range(len(embedding.DILATIONS))},
        "wide": (width, _OUTPUTS),
        "head": (2 * _OUTPUTS, _DIMENSIONS),
    }
    weights = new_layers(shapes)
    for name, (_, outputs) in shapes.items():
        weights[f"{name}_gain"] = torch.ones(outputs, requires_grad=name != "head")
        weights[f"{name}_mean"], weights[f"{name}_variance"] = (
            torch.zeros(outputs),
            torch.ones(outputs),
        )
    weights["head_bias"].requires_grad_(False)  # embeddings stay centred
    return weights


def training_embeddings(weights: Any, powers: list[Floats]) -> Any:
    features: Any = torch.from_numpy(voice_features(np.array(powers)))
    outputs: Any = embedding.frame_outputs(features, weights, torch, normalised_layer)
    counts: Any = torch.ones(outputs.shape[:2])
    moments = embedding.pooled(embedding.statistics(outputs, counts, torch), torch)
    return functional.normalize(normalised_layer(moments, weights, "head"))


def train_embedding(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    voices = [*sounds[0].talkers, *sounds[0].utterances, *sounds[0].strangers][: design.examples]
    pool = [_spoken(voice, speed) for voice in voices for speed in _SPEEDS]
    life, weights = load_life(sounds[0], np.random.default_rng(seed)), new_network(design.width)
    chances = np.array([len(each) for each in pool]) ** 0.7
    weights["speakers_head"] = torch.randn(len(pool), _DIMENSIONS).mul(0.1).requires_grad_()

    def loss() -> Any:
        """On two examples of each of some speakers."""
        rng = np.random.default_rng(int(torch.randint(2**31, ())))
        who = np.tile(rng.choice(len(pool), design.batch // 2, p=chances / chances.sum()), 2)
        found = training_embeddings(weights, [_example(pool, x, life, rng) for x in who.tolist()])
        speakers = torch.from_numpy(who)
        cosines = found @ functional.normalize(weights["speakers_head"]).T
        cosines = cosines - _MARGIN * functional.one_hot(speakers, len(pool))
        # A class is seen seldom, so at first the pairs teach far more.
        first, second = found.chunk(2)
        pairs = functional.cross_entropy(
            _PAIR_SHARPNESS * first @ second.T, torch.arange(len(first))
        )
        return functional.cross_entropy(_SHARPNESS * cosines, speakers) + pairs

    descend(weights, loss, design, work)
    save_weights(folded(weights), work / "weights" / "embedding.npz")
