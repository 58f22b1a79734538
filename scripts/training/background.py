"""Train the network that finds noise and late reverberation."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import signal

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import bin_hertz, stft
from mdld_sep.networks import background
from scripts.rooms.conversation import conversation
from scripts.rooms.meetings import RIGS, draw, random_layout
from scripts.rooms.responses import from_all_round, response
from scripts.rooms.scenes import RATE
from scripts.training.recipe import Small
from scripts.training.small import (
    cached_examples,
    descend,
    new_layers,
    save_weights,
    validation_examples,
)
from scripts.training.voices import Sounds, birdsong, random_noise, some_of, varied

_SECONDS, _LEAD_SECONDS = 5, 1
_EARLY_SAMPLES = RATE // 20
_HOP = hop_length(background.FRAME_MS, RATE)
_HERTZ = bin_hertz(_HOP + 1, _HOP, RATE)
_WIDTHS = background.band_weights(_HERTZ).sum(axis=1)


def _foreground(sounds: Sounds, count: int, rng: np.random.Generator) -> Floats:
    seconds, sort = _SECONDS + _LEAD_SECONDS, rng.random()
    if sort < 0.02:
        return np.array([birdsong(seconds, rng) for _ in range(count)])
    if sort < 0.12:
        return np.array(
            [varied(x, seconds, 0.5, rng) for x in some_of(sounds.instruments, count, rng)]
        )
    pool = some_of(sounds.utterances + 3 * sounds.talkers, count, rng)
    voices = [varied(voice, seconds, 0.2, rng) for voice in pool]
    if sort < 0.25:
        return np.array(voices)
    tracks = conversation(voices, (seconds + 4) * RATE, rng, 0.3)[:, 4 * RATE :]
    if rng.random() < 0.25:  # a long pause
        start = rng.integers(seconds * RATE)
        tracks[:, start : start + int(rng.uniform(0.5, 3) * RATE)] = 0
    return tracks


def _example(sounds: Sounds, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """(frames, bands) log power, and the (frames, 2, bands) best masks for noise and late sound."""
    count = int(rng.choice([1, 2, 3]))
    layout = random_layout(draw(RIGS, rng), count, rng)
    some = np.s_[: rng.choice([1, 2, 3, 4], p=[0.1, 0.45, 0.2, 0.25])]
    room = layout.room
    pressure = np.broadcast_to(room.pressure, len(room.microphones))[some]
    if room.pattern != "head":
        room = replace(
            room, microphones=room.microphones[some], facing=room.facing[some], pressure=pressure
        )
    tracks, dry = _foreground(sounds, count, rng), rng.random() < 0.05
    early, late = np.zeros((2, len(room.microphones), tracks.shape[1]), np.float32)
    for track, seat in zip(tracks, layout.seats, strict=False):
        taps = response(room, seat, RATE, rng)
        taps *= 10 ** (rng.uniform(-4, 4) / 20) / np.linalg.norm(taps)
        soon = np.arange(taps.shape[1]) < np.abs(taps).argmax(axis=1)[:, None] + _EARLY_SAMPLES
        early += signal.fftconvolve(track[None], taps * soon, axes=1)[:, : len(track)]
        late += signal.fftconvolve(track[None], taps * ~soon, axes=1)[:, : len(track)] * (not dry)
    noise = random_noise(sounds, _SECONDS + _LEAD_SECONDS, rng)
    if rng.random() < 0.7:
        noise = from_all_round(room, noise, RATE, rng)
    else:
        taps = response(room, layout.seats[-1], RATE, rng)
        noise = signal.fftconvolve(noise[None], taps, axes=1)[:, : len(noise)]
    decibels = rng.uniform(-22, 0) if rng.random() < 0.7 else rng.uniform(-60, -22)
    noise *= ((early + late).std() + 1e-4) / (noise.std() + 1e-12) * 10 ** (decibels / 20)
    spectra = stft(np.array([noise, late, early], "f")[..., _LEAD_SECONDS * RATE :], _HOP)
    whole = spectra.sum(axis=0)
    along = [background.band_powers((x * whole).sum(axis=(0, 1)), _HERTZ) for x in spectra]
    power = np.maximum(sum(along), 1e-20)
    masks = np.stack(along[:2], axis=1) / power[:, None]
    return np.log(power / power.mean()).astype("f2"), masks.clip(-0.5, 1.5).astype("f2")


def _loss(weights: Any, logs: Any, targets: Any) -> Any:
    """The mean log error of the sound without noise, and without both, against the mixture."""
    colour = torch.nn.functional.interpolate(
        torch.randn(len(logs), 1, 6), logs.shape[-1], mode="linear"
    )
    power = (logs.float() + 0.5 * colour).exp()
    if torch.rand(1) < 0.1:  # a recording at a low rate
        power[..., torch.from_numpy(background.BAND_HZ > 4000)] = 0
    features: Any = torch.from_numpy(
        np.array([*map(background.background_features, power.numpy())])
    )
    masks: Any = background.background_masks(features, weights, torch)
    noise_error = masks[:, :, 0] - targets[:, :, 0]
    both_error = noise_error + masks[:, :, 1] * (1 - masks[:, :, 0]) - targets[:, :, 1]
    total = 0
    for exponent, share in ((1, 1), (0.4, 0.5)):  # the second lets quiet points count too
        counts = power**exponent * torch.from_numpy(_WIDTHS)
        counts /= counts.sum((1, 2), keepdim=True)
        for error in (noise_error, both_error):
            total += share * ((counts * error**2).sum((1, 2)) + 3e-4).log().mean()
    return total


def train_background(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    logs, targets = cached_examples(
        lambda rng: _example(sounds[0], rng), design.examples, [seed, 0], work, threads
    )
    width, ports = design.width, 2 * len(background.BAND_HZ)
    shapes = {f"context_{n}": (3 * width, width) for n in range(len(background.DILATIONS))}
    shapes |= {"input": (ports, width), "offset_head": (width, ports), "slope_head": (width, ports)}
    weights = new_layers(shapes)

    def loss() -> Any:
        chosen = torch.randint(len(logs), (design.batch,))
        return _loss(weights, logs[chosen], targets[chosen])

    descend(weights, loss, design, work)
    held = validation_examples(lambda rng: _example(sounds[1], rng), seed, work)
    print(f"background: loss {_loss(weights, *held).item():.3f} in validation")
    save_weights(weights, work / "weights" / "background.npz")
