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
_FRAMES, _DIMENSIONS = 112, 128
_MARGIN, _SHARPNESS, _PAIR_SHARPNESS = 0.15, 24, 10
_NORMALISING_BATCHES = 50
_AUDIBLE, _KEPT_AROUND = 10**-2.2, 6  # of a voice's mean power; and frames of a pause
_COLOUR_DB = 3.5  # most speakers have one recording, whose microphone must not give them away
_TRIALS = 6  # of each speaker, in validation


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


def _moments(weights: Any, powers: list[Floats]) -> Any:
    features: Any = torch.from_numpy(voice_features(np.array(powers)))
    outputs: Any = embedding.frame_outputs(features, weights, torch)
    counts: Any = torch.ones(outputs.shape[:2])
    return embedding.pooled(embedding.statistics(outputs, counts, torch), torch)


def finish_head(weights: Any, usual: Any) -> None:
    """Fold the batch normalisation into the head, from (examples, moments).

    Each direction then counts by its spread, since the faint ones are mostly their random start.
    That takes a third off the error on other voices, where whitening would add to it.
    """
    weights["head"] /= (usual.var(0) + 1e-5).sqrt()[:, None]
    weights["head_bias"] -= usual.mean(0) @ weights["head"]
    variances, axes = torch.linalg.eigh(torch.cov((usual @ weights["head"]).T))
    scaled = axes * (variances.clip(0) / variances.sum()).sqrt()
    weights["head"], weights["head_bias"] = weights["head"] @ scaled, weights["head_bias"] @ scaled


def equal_error_rate(cosines: Floats, same: Any) -> float:
    """Of trials with these scores, of which `same` marks those of one speaker."""
    same = same[np.argsort(cosines)]
    missed, accepted = np.cumsum(same) / same.sum(), 1 - np.cumsum(~same) / (~same).sum()
    return float(np.maximum(missed, accepted).min())


def _go_on_from(start: Path, weights: dict[str, Any]) -> None:
    """All but the head, which was finished for use, and is soon learned again."""
    with np.load(start) as stored:
        for name in (name for name in weights if "head" not in name):
            if stored[name].shape != weights[name].shape:
                raise SystemExit(f"{start} has another width than the recipe")
            weights[name].data = torch.from_numpy(stored[name].astype(np.float32))


def train_embedding(
    design: Small,
    sounds: tuple[Sounds, Sounds],
    seed: int,
    work: Path,
    threads: int,
    start: Path | None = None,
) -> None:
    voices = [*sounds[0].talkers, *sounds[0].utterances, *sounds[0].strangers][: design.examples]
    pool = [_spoken(voice, speed) for voice in voices for speed in _SPEEDS]
    life, width = load_life(sounds[0], np.random.default_rng(seed)), design.width
    chances = np.array([len(each) for each in pool]) ** 0.7
    shapes = {
        "input": (embedding.STRIDE * (len(BAND_HZ) + 2), 2 * width),
        "narrow": (2 * width, width),
    }
    for layer in range(len(embedding.DILATIONS)):
        shapes |= {f"context_{layer}": (3 * width, width), f"mix_{layer}": (width, width)}
    shapes |= {"wide": (width, 3 * width), "head": (6 * width, _DIMENSIONS)}
    weights = new_layers(shapes)
    if start:
        _go_on_from(start, weights)
    weights["speakers_head"] = torch.randn(len(pool), _DIMENSIONS).mul(0.1).requires_grad_()

    def drawn(rng: np.random.Generator) -> tuple[Any, Any]:
        """Two examples of each of some speakers, and who they are."""
        who = np.tile(rng.choice(len(pool), design.batch // 2, p=chances / chances.sum()), 2)
        examples = [_example(pool, speaker, life, rng) for speaker in who.tolist()]
        return _moments(weights, examples), torch.from_numpy(who)

    def loss() -> Any:
        moments, who = drawn(np.random.default_rng(int(torch.randint(2**31, ()))))
        # Without batch normalisation, all embeddings start alike and stay so.
        normalised: Any = functional.batch_norm(moments, None, None, training=True)
        found: Any = embedding.embedded(normalised, weights)
        cosines = found @ functional.normalize(weights["speakers_head"]).T
        cosines = cosines - _MARGIN * functional.one_hot(who, len(pool))
        # A class is seen seldom, so at first the pairs teach far more.
        first, second = found.chunk(2)
        pairs = functional.cross_entropy(
            _PAIR_SHARPNESS * first @ second.T, torch.arange(len(first))
        )
        return functional.cross_entropy(_SHARPNESS * cosines, who) + pairs

    descend(weights, loss, design, work)
    del weights["speakers_head"]
    with torch.no_grad():
        rng = np.random.default_rng(seed)
        usual = torch.cat([drawn(rng)[0] for _ in range(min(design.steps, _NORMALISING_BATCHES))])
        finish_head(weights, usual)
    rng, others = np.random.default_rng(seed), [*sounds[1].talkers, *sounds[1].utterances]
    pool, who = [_spoken(x, 1) for x in others], np.repeat(np.arange(len(others)), _TRIALS)
    with torch.no_grad():
        moments = _moments(
            weights, [_example(pool, speaker, life, rng) for speaker in who.tolist()]
        )
        found = np.asarray(embedding.embedded(moments, weights))
    pairs = np.triu_indices(len(who), 1)
    rate = equal_error_rate((found @ found.T)[pairs], (who[:, None] == who)[pairs])
    print(
        f"embedding: an equal error rate of {rate:.1%} on other voices, each time in another room"
    )
    save_weights(weights, work / "weights" / "embedding.npz")
