"""Train the network that tells which of two talkers leads when."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
from scipy import fft

from mdld_sep.core.arrays import Floats
from mdld_sep.networks import leads
from mdld_sep.separation.room.learned import moments
from scripts.rooms.conversation import conversation
from scripts.rooms.meetings import (
    MOVES,
    RIGS,
    draw,
    meeting_images,
    random_layout,
    strolling_images,
    strolling_layout,
)
from scripts.rooms.scenes import RATE, at_once
from scripts.training.people import random_voices, room_noise
from scripts.training.recipe import Small
from scripts.training.small import cached_examples, descend, new_layers, save_weights
from scripts.training.voices import Sounds, some_of, varied

_SORTS = {"strolling": 0.66, "meeting": 0.27, "music": 0.07}
_TALKERS, _SECONDS = 4, 12
_NOISY = 0.4  # the share of mixtures with more than the microphones' own noise
_FAINTEST = 0.05  # a talker has 1; in a fainter mixture, both are silent
_POINT_WIDTH, _VOICE_WIDTH, _LIKENESS, _LINKS = 12, 96, 8, 8
_MIXED_SECONDS = {3.2: 0.2, 4.8: 0.4, 6.4: 0.25, 9.6: 0.15}


def _room(sounds: Sounds, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(talkers, 2, samples), and the (2, samples) of a noise as loud as one of them."""
    sort, samples = draw(_SORTS, rng), _SECONDS * RATE
    voices = random_voices(sounds.utterances + 2 * sounds.talkers, _TALKERS, 2 * samples, rng)
    if sort == "meeting":
        tracks = np.concatenate([conversation(voices[n::2], samples, rng, 0.5) for n in range(2)])
    elif sort == "music":
        solos = some_of(sounds.instruments, _TALKERS, rng)
        tracks = np.array([varied(x, _SECONDS, 0.7, rng) for x in solos])
    else:
        tracks = at_once(voices, samples, rng)
    if sort == "strolling":
        layout = strolling_layout(_TALKERS, rng)
        images = strolling_images(tracks, layout, rng.choice([1, 3, 3, 4, 4]), rng)
    else:
        layout = random_layout(draw(RIGS, rng), _TALKERS, rng)
        images = meeting_images(tracks, layout, draw(MOVES, rng), rng)
    noise = room_noise(sounds, layout, samples, True, rng)
    rows = np.concatenate([images, noise[None] / noise.std()])[:, [0, len(noise) // 2]]
    stored = np.array([soxr.resample(x.T, RATE, moments.RATE).T for x in rows], "f2")
    return stored[:-1], stored[-1]


def _pair(images: Floats, rng: np.random.Generator) -> Floats:
    """Two of a room's talkers, each from any time and in a new tone colour, at another speed."""
    samples = round(draw(_MIXED_SECONDS, rng) * moments.RATE)
    span, pair = fft.next_fast_len(int(samples * 2 ** rng.uniform(-0.2, 0.2)), real=True), []
    for image in images[rng.choice(len(images), 2, replace=False)]:
        part = image[:, rng.integers(image.shape[1] - span) :][:, :span].astype(np.float32)
        if rng.random() < 0.15:  # one begins late, or ends early
            ramp = (np.arange(span) - rng.uniform(0, 0.4 * span)) / (0.1 * moments.RATE)
            part *= ramp.clip(0, 1)[:: rng.choice([1, -1])]
        spectrum, knots = fft.rfft(part), span * 2.0 ** np.arange(-6, 0)
        decibels = np.interp(np.arange(spectrum.shape[1]), knots, rng.normal(0, 2, len(knots)))
        spectrum *= 10 ** ((decibels + rng.uniform(-3, 3)) / 20)
        pair.append(fft.irfft(spectrum, samples))
    return moments.in_whole_moments(np.array(pair, np.float32))


def _loss(weights: Any, talkers: Floats, noise: Floats, rng: np.random.Generator) -> Any:
    """Loud moments count most, and so do near ones, on which the far ones build."""
    while (images := _pair(talkers, rng)).std() < _FAINTEST:
        pass
    mixture = images.sum(axis=0)
    added = rng.standard_normal(mixture.shape, np.float32) * 10 ** rng.uniform(-3.5, -1.2)
    if rng.random() < _NOISY:
        part = noise[:, rng.integers(noise.shape[1] - added.shape[1]) :][:, : added.shape[1]]
        added += part.astype(np.float32) * 10 ** rng.uniform(-1.5, -0.3)
    found: Any = map(torch.from_numpy, moments.lead_features(mixture + added * mixture.std()))
    features: Any = leads.LeadFeatures(*found)
    lead, loudness = map(torch.from_numpy, moments.leads_of(images))
    counts = torch.outer(loudness, loudness) * (0.5 + features.nearness[2])
    errors = leads.agreement(features, weights, torch) - torch.outer(lead, lead)
    return 10 * (counts * errors**2).sum() / counts.sum()


def _new_weights(width: int) -> dict[str, Any]:
    shapes = {
        "short": (leads.POINT_MAPS, _POINT_WIDTH),
        "short_head": (_POINT_WIDTH, 4),
        "long": (leads.POINT_MAPS, _POINT_WIDTH),
        "long_head": (_POINT_WIDTH, 2),
        "voices": (2 * moments.HOP, _VOICE_WIDTH),
        "likeness": (_VOICE_WIDTH, leads.VOICE_HEADS * _LIKENESS),
        "own": (_VOICE_WIDTH, width),
        "pairs": (leads.PAIR_MAPS, width),
        "last": (width, width),
        "head": (width, 1),
    }
    for number in range(len(leads.DILATIONS)):
        shapes[f"context_{number}"] = 3 * _VOICE_WIDTH, _VOICE_WIDTH
    for number in range(leads.ROUNDS):
        shapes[f"hidden_{number}"] = shapes[f"own_{number}"] = width, width
        shapes[f"links_{number}"], shapes[f"out_{number}"] = (
            (width, _LINKS),
            (width + _LINKS, width),
        )
    return new_layers(shapes)


def train_leads(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    made = cached_examples(partial(_room, sounds[0]), design.examples, [seed, 0], work, threads)
    (talkers, noises), weights = (each.numpy() for each in made), _new_weights(design.width)

    def loss() -> Any:
        rng = np.random.default_rng(int(torch.randint(2**31, ())))  # which a checkpoint restores
        chosen = rng.integers(len(talkers), size=design.batch)
        return sum(_loss(weights, talkers[n], noises[n], rng) for n in chosen) / len(chosen)

    descend(weights, loss, design, work)
    save_weights(weights, work / "weights" / "leads.npz")
