"""Train the network that tells who is speaking, on what the two passes really give it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from torch.nn import functional

import mdld_sep
from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks import source_vad as turns
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.small import load_small
from mdld_sep.recording.recording import array_stream
from mdld_sep.recording.survey import survey
from mdld_sep.separation.passes import Activity, audio_of
from mdld_sep.separation.pipeline import analyse, make_stems
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE
from scripts.training.people import Gathering, random_gathering
from scripts.training.recipe import Small
from scripts.training.small import (
    cached_examples,
    descend,
    new_layers,
    save_weights,
    trainable,
    trained_so_far,
)
from scripts.training.voices import Sounds

_MOST_SECONDS, _MOST_CHANNELS, _LEAST_TALK = 24, 4, 0.5
_TRACKS, _FRAMES = 8, 640  # that a scene gives
_PANNED, _DENOISED, _MUTE = 0.12, 0.08, 0.04  # shares of scenes, of runs and of tracks
_LEAST_LIKENESS = 0.8  # a cosine: an estimate that is less like its image is somebody else


def _cut(scene: Gathering, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The start of it: (channels, samples), and the images and words of those who speak there."""
    words = scene.words[:, : _MOST_SECONDS * RATE]
    images = scene.images[:, :_MOST_CHANNELS, : _MOST_SECONDS * scene.rate]
    noise = scene.noise[:_MOST_CHANNELS, : images.shape[2]]
    speaks = np.count_nonzero(words, axis=1) > _LEAST_TALK * RATE
    if rng.random() < _PANNED and scene.rate == RATE:
        angles = np.linspace(0.15, 1.4, len(words))
        gains = np.c_[np.cos(angles), np.sin(angles)] * (images.std() / words.std())
        images, noise = (gains[..., None] * words[:, None]).astype("f"), 0.2 * noise[:2]
    return images[speaks].sum(axis=0) + noise, images[speaks], words[speaks]


def _runs(
    audio: Floats, rate: int, count: int, networks: Networks, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats, float]]:
    """For two methods: the estimates, their `voice_powers`, and the seconds between those."""
    given = {"sources": count, "learned.weights": str(networks.folder)}
    settings = mdld_sep.load_settings(None, given)
    recording = survey(array_stream(audio.T, rate), settings.input)
    with start_workers(1) as workers:
        found = analyse(recording, settings, workers)[0]
        for method in ("wiener", "learned"):
            changes = {"method": method, "output.turns": True}
            changes["output.denoise"] = bool(rng.random() < _DENOISED)
            stems = make_stems(
                recording, found, mdld_sep.load_settings(None, given | changes), workers
            )
            activity = list[Activity]()
            estimates = np.concatenate([*audio_of(stems.segments, activity)], axis=-1)[:count]
            if parts := [each for each in activity if each.measure == "speech"]:  # tracks have none
                yield estimates, np.concatenate([x.values for x in parts], axis=-1), parts[0].step


def _tracks(
    scene: Gathering, networks: Networks, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Each estimate's (frames, features), and whether its talker is speaking."""
    audio, images, words = _cut(scene, rng)
    truth = timeline_of(len(words), (Turn(*turn) for turn in true_turns(words)))
    for estimates, powers, step in _runs(audio, scene.rate, len(words), networks, rng):
        ours, true = (x.reshape(len(x), -1) for x in (estimates, images))
        lengths = np.outer(np.linalg.norm(ours, axis=1), np.linalg.norm(true, axis=1))
        cosines = ours @ true.T / (lengths + TINY)
        speaks, total = truth.speaking(np.arange(powers.shape[2]) * step), powers.sum(axis=0)
        levels = turns.talking_levels(powers)
        for source, talker in zip(*linear_sum_assignment(cosines, maximize=True), strict=True):
            if cosines[source, talker] > _LEAST_LIKENESS:
                yield turns.turn_features(powers[source], total, levels[source]), speaks[talker]
            if rng.random() < _MUTE:  # a source that holds only a trace of the others
                trace = total * np.float32(10 ** rng.uniform(-4, -2.5))
                level = turns.talking_levels(np.array([trace, total]))[0]
                yield turns.turn_features(trace, total + trace, level), 0 * speaks[talker]


def _example(sounds: Sounds, networks: Networks, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(tracks, frames, features), and whether each is speaking."""
    tracks: list[tuple[Floats, Floats]] = []
    while not tracks:
        with collect_warnings():
            tracks = list(_tracks(random_gathering(sounds, rng), networks, rng))
    features, labels = [], []
    for chosen in np.resize(rng.permutation(len(tracks)), _TRACKS):
        own, speaks = tracks[chosen]
        frames = rng.integers(max(1, len(own) - _FRAMES)) + np.arange(_FRAMES)
        features.append(own.take(frames, axis=0, mode="wrap"))
        labels.append(speaks.take(frames, mode="wrap"))
    return np.array(features, "f2"), np.array(labels, "f2")


def _loss(weights: Any, features: Any, speaks: Any) -> Any:
    """With other tone colours, and other levels of the rest."""
    colours = 0.12 * torch.randn(len(features), 1, 2, 1, turns.BANDS)
    colours[:, :, 1] += 0.15 * torch.randn(len(features), 1, 1, 1)
    shifted = features.float() + colours.expand(-1, -1, -1, 2, -1).flatten(2)
    odds: Any = turns.speaking_odds(shifted, weights, torch)
    return functional.binary_cross_entropy_with_logits(odds, speaks.float())


def train_turns(
    design: Small,
    sounds: tuple[Sounds, Sounds],
    seed: int,
    work: Path,
    threads: int,
    start: Path | None = None,
) -> None:
    def make(rng: np.random.Generator) -> tuple[Floats, Floats]:
        return _example(sounds[0], trained_so_far(work), rng)

    made = cached_examples(make, design.examples, [seed, 0], work, threads)
    features, speaks = (each.flatten(0, 1) for each in made)
    width = design.width
    shapes = {f"context_{n}": (3 * width, width) for n in range(len(turns.DILATIONS))}
    shapes |= {"input": (4 * turns.BANDS, width), "head": (width, 1)}
    weights = trainable(load_small(start, start)) if start else new_layers(shapes)

    def loss() -> Any:
        chosen = torch.randint(len(features), (design.batch,))
        return _loss(weights, features[chosen], speaks[chosen])

    descend(weights, loss, design, work)
    if start:  # half way back is better than either end (Wortsman and others, 2022)
        weights = {x: (weights[x] + y) / 2 for x, y in trainable(load_small(start, start)).items()}
    save_weights(weights, work / "weights" / "turns.npz")
