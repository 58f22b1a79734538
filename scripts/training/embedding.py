"""Train the speaker embedding, as a classifier of voices with an additive margin."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from mdld_sep.core.arrays import Floats
from mdld_sep.voices import embedding
from mdld_sep.voices.bands import BAND_HZ
from mdld_sep.voices.features import voice_features
from scripts.training.life import Life, in_a_room, load_life, recorded, some_noise
from scripts.training.prosody import said, spoken
from scripts.training.recipe import Small
from scripts.training.small import descend, new_layers, save_weights
from scripts.training.voices import Sounds

_SIZES = (0.88, 1, 1.13)  # each makes another speaker
_PITCH_SPREAD = 0.06  # of one speaker's log pitch
_FRAMES, _OUTPUTS, _DIMENSIONS = 112, 384, 128
_MARGIN, _SHARPNESS, _PAIR_SHARPNESS = 0.15, 24, 10
_MOMENTUM, _LEAST_VARIANCE = 0.02, 1e-5  # of the batch normalisation
_COLOUR_DB = 3.5  # most speakers have one recording, whose microphone must not give them away


def _example(pool: list[Floats], speaker: int, life: Life, rng: np.random.Generator) -> Floats:
    """Two stretches of a voice end to end, so that its words do not give it away."""
    voice, size = pool[speaker // len(_SIZES)], _SIZES[speaker % len(_SIZES)]
    first, pitch = int(rng.integers(_FRAMES // 4, _FRAMES)), np.exp(rng.normal(0, _PITCH_SPREAD))
    heard = np.concatenate([said(voice, x, size, pitch, rng) for x in (first, _FRAMES - first)])
    if rng.random() < 0.2:
        other = said(pool[rng.integers(len(pool))], _FRAMES, 1, 1, rng)
        heard += other * np.float32(10 ** rng.uniform(-3, -1.2))
    heard = in_a_room(heard, life, rng) if rng.random() < 0.75 else heard
    heard += some_noise(life, _FRAMES, (-40, -10), rng)
    return recorded(heard, _COLOUR_DB * rng.uniform(0.3, 1.3), rng)


def normalised_layer(inputs: Any, weights: Any, name: str) -> Any:
    outputs = inputs @ weights[name]
    return _normalised(outputs.flatten(0, -2), weights, name).view_as(outputs)


def normalised_convolution(maps: Any, weights: Any, kernel: embedding.Kernel) -> Any:
    """As `embedding.convolved`, of (examples, frames, bands, maps)."""
    taps = weights[kernel.name].T.reshape(kernel.maps, kernel.size, kernel.size, -1)
    found = functional.conv2d(
        maps.permute(0, 3, 1, 2), taps.permute(0, 3, 1, 2), stride=kernel.strides, padding=1
    )
    return _normalised(found, weights, kernel.name).relu_().permute(0, 2, 3, 1)


def _normalised(outputs: Any, weights: Any, name: str) -> Any:
    """Batch normalisation of the second axis. Without it most units end always on or always off."""
    return functional.batch_norm(
        outputs,
        weights[f"{name}_mean"],
        weights[f"{name}_variance"],
        weights[f"{name}_gain"],
        weights[f"{name}_bias"],
        training=True,
        momentum=_MOMENTUM,
        eps=_LEAST_VARIANCE,
    )


def folded(weights: Any) -> dict[str, Any]:
    """Plain `dense` layers, which do what the normalised ones do on a usual batch."""
    plain = {}
    for name in (key.removesuffix("_gain") for key in weights if key.endswith("_gain")):
        scale = weights[f"{name}_gain"] * (weights[f"{name}_variance"] + _LEAST_VARIANCE) ** -0.5
        plain[name] = (weights[name] * scale).detach()
        plain[f"{name}_bias"] = (weights[f"{name}_bias"] - weights[f"{name}_mean"] * scale).detach()
    return plain


def new_network(width: int) -> dict[str, Any]:
    shapes, maps, bands = {}, 2, len(BAND_HZ)
    for kernel in embedding.KERNELS:
        shapes[kernel.name] = kernel.size**2 * maps, kernel.maps
        maps, bands = kernel.maps, bands // kernel.strides[1]
    shapes |= {
        "narrow": (bands * maps, width),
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
    layers = normalised_layer, normalised_convolution
    outputs: Any = embedding.frame_outputs(features, weights, torch, *layers)
    counts: Any = torch.ones(outputs.shape[:2])
    moments = embedding.pooled(embedding.statistics(outputs, counts, torch), torch)
    return functional.normalize(normalised_layer(moments, weights, "head"))


def train_embedding(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    voices = [*sounds[0].talkers, *sounds[0].utterances, *sounds[0].strangers][: design.examples]
    pool = [spoken(voice) for voice in voices]
    life, weights = load_life(sounds[0], np.random.default_rng(seed)), new_network(design.width)
    chances = np.repeat([len(each) for each in pool], len(_SIZES)) ** 0.7
    weights["speakers_head"] = torch.randn(len(chances), _DIMENSIONS).mul(0.1).requires_grad_()

    def loss() -> Any:
        """On two examples of each of some speakers."""
        rng = np.random.default_rng(int(torch.randint(2**31, ())))
        who = np.tile(rng.choice(len(chances), design.batch // 2, p=chances / chances.sum()), 2)
        found = training_embeddings(weights, [_example(pool, x, life, rng) for x in who.tolist()])
        speakers = torch.from_numpy(who)
        cosines = found @ functional.normalize(weights["speakers_head"]).T
        cosines[torch.arange(len(who)), speakers] -= _MARGIN
        # A class is seen seldom, so at first the pairs teach far more.
        first, second = found.chunk(2)
        pairs = functional.cross_entropy(
            _PAIR_SHARPNESS * first @ second.T, torch.arange(len(first))
        )
        return functional.cross_entropy(_SHARPNESS * cosines, speakers) + pairs

    descend(weights, loss, design, work)
    save_weights(folded(weights), work / "weights" / "embedding.npz")
