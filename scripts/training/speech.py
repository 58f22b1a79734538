"""Train the network that tells speech from breaths, knocks and noise."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import ndimage
from torch.nn import functional

from mdld_sep.core.arrays import Floats
from mdld_sep.voices.bands import BAND_HZ
from mdld_sep.voices.features import voice_features
from mdld_sep.voices.vad import DILATIONS, speech_odds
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

_FRAMES, _PAUSE_FRAMES = 256, 12
_SPEECH = 10**-2.5  # of a voice's mean power
_CLEAN = 10**-3.3  # a voice whose pauses are louder than this cannot say where it speaks
_VALIDATION_EXAMPLES = 300


def _pool(sounds: Sounds) -> list[Floats]:
    voices = [*sounds.talkers, *sounds.utterances, *sounds.strangers]
    speeds = np.resize([1, 0.8, 1, 1.1, 0.9, 0.7], len(voices))
    pool = [powers_of(voice[:480_000], speed) for voice, speed in zip(voices, speeds, strict=True)]
    clean = [x for x in pool if np.quantile(x.mean(axis=1), 0.08) < _CLEAN] or pool
    return clean + [powers_of(x, speed) for x in sounds.instruments for speed in (0.5, 1, 1.3)]


def _example(pool: list[Floats], life: Life, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(frames, features), and whether each frame is speech."""

    def voice() -> Floats:
        return stretch_of(pool[rng.integers(len(pool))], _FRAMES, rng)

    dry, start = np.zeros((_FRAMES, len(BAND_HZ)), np.float32), int(rng.uniform(-60, 200))
    while start < _FRAMES:
        turn = slice(max(0, start), max(0, start + int(10 ** rng.uniform(1.1, 2.4))))
        dry[turn] += voice()[turn]
        start = turn.stop + int(rng.uniform(-20, 200))
    loud = np.pad(dry.mean(axis=1) > _SPEECH, _PAUSE_FRAMES, "edge")
    speaks = ndimage.binary_closing(loud, np.ones(_PAUSE_FRAMES, bool))[
        _PAUSE_FRAMES:-_PAUSE_FRAMES
    ]
    for _ in range(rng.integers(4)):
        event, first = life.events[rng.integers(len(life.events))], rng.integers(_FRAMES)
        gain = 10 ** rng.uniform(-2.5, 1 - 1.5 * speaks[first:][: len(event)].mean())
        dry[first : first + len(event)] += np.float32(gain) * event[: _FRAMES - first]
    heard = in_a_room(dry, life, rng) if rng.random() < 0.6 else dry
    if rng.random() < 0.15:  # a café
        babble = in_a_room(np.mean([voice() for _ in range(8)], axis=0), life, rng)
        heard += babble * np.float32(10 ** rng.uniform(-3, -0.8))
    heard += some_noise(life, _FRAMES, (-55, -8), rng) * (rng.random() < 0.93)
    return voice_features(recorded(heard, 3, rng)), speaks.astype(np.float32)


def train_speech(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    life, pool = (
        load_life(sounds[0], np.random.default_rng(seed), design.examples),
        _pool(sounds[0]),
    )
    width = design.width
    shapes = {f"context_{n}": (3 * width, width) for n in range(len(DILATIONS))}
    shapes |= {"input": (len(BAND_HZ) + 2, 2 * width), "narrow": (2 * width, width)}
    weights = new_layers(shapes | {"head": (width, 1)})

    def judged(pool: list[Floats], count: int) -> tuple[Any, Any]:
        rng = np.random.default_rng(int(torch.randint(2**31, ())))
        made = [_example(pool, life, rng) for _ in range(count)]
        features, speaks = (torch.from_numpy(np.array(x, "f")) for x in zip(*made, strict=True))
        features_as_typed: Any = features
        return speech_odds(features_as_typed, weights, torch), speaks

    descend(
        weights,
        lambda: functional.binary_cross_entropy_with_logits(*judged(pool, design.batch)),
        design,
        work,
    )
    odds, speaks = judged(_pool(sounds[1]), _VALIDATION_EXAMPLES)
    print(f"speech: {((odds > 0) != speaks).float().mean():.1%} of other voices' frames are wrong")
    save_weights(weights, work / "weights" / "speech.npz")
