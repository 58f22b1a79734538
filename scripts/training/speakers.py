"""Train the speaker embedding, by telling one voice in two rooms from other voices."""

from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
from scipy import signal

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.onsets import FRAME_MS
from mdld_sep.dsp.stft import bin_hertz, power_of, stft_by_bin
from mdld_sep.separation.room.tracking import place_embedding as voices
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.training.recipe import Small
from scripts.training.small import (
    cached_examples,
    descend,
    new_layers,
    save_weights,
    validation_examples,
)
from scripts.training.voices import Sounds

_SAMPLES, _DIMENSIONS = 3 * RATE, 48
_SPEEDS = (0.84, 0.92, 1, 1.09, 1.19)  # each makes another speaker
_HOP = hop_length(FRAME_MS, RATE)
_SHARPNESS = 12  # of the softmax over cosines


def _example(pool: list[Floats], rng: np.random.Generator) -> tuple[Floats, Floats, int]:
    """Two parts of one voice at two places: (2, frames, bands) spectra, their weights, and who."""
    speaker, speed = int(rng.integers(len(pool))), int(rng.integers(len(_SPEEDS)))
    voice = np.roll(pool[speaker], rng.integers(len(pool[speaker])))
    span, (room, places) = round(_SAMPLES * _SPEEDS[speed]), random_room(2, 2, rng)
    spectra, weights = [], []
    for start, place in zip((0, len(voice) // 2), places, strict=True):
        words = soxr.resample(voice.take(start + np.arange(span + 8), mode="wrap"), span, _SAMPLES)
        other = np.resize(pool[rng.integers(len(pool))], _SAMPLES)
        track = words[:_SAMPLES] / words.std() + other / other.std() * 10 ** rng.uniform(-2.5, -0.9)
        heard = signal.fftconvolve(track[None], response(room, place, RATE, rng), axes=1)
        heard, noise = heard[:, :_SAMPLES], pink(_SAMPLES, RATE, rng, rng.random())
        heard += noise * (heard.std() / noise.std() * 10 ** rng.uniform(-2.5, -0.7))
        power = power_of(stft_by_bin(heard, _HOP))
        spectra.append(voices.voice_spectra(power, bin_hertz(len(power), _HOP, RATE)))
        weights.append(voices.speech_weights(power.sum(axis=0)))
    return np.array(spectra, "f2"), np.array(weights, "f2"), speaker * len(_SPEEDS) + speed


def _cosines(weights: Any, spectra: Any, counts: Any) -> Any:
    """(examples, examples), between their first and their second parts."""
    frames: Any = voices.frame_embeddings(spectra, weights)
    pooled = torch.nn.functional.normalize((frames * counts[..., None]).sum(2), dim=-1)
    return pooled[:, 0] @ pooled[:, 1].T


def train_speakers(
    design: Small, sounds: tuple[Sounds, Sounds], seed: int, work: Path, threads: int
) -> None:
    """It never hears the `talkers`, so that the joiner learns how far to trust it on strangers."""
    spectra, counts, who = cached_examples(
        lambda rng: _example(sounds[0].utterances, rng), design.examples, [seed, 0], work, threads
    )
    width, bands = design.width, spectra.shape[-1]
    shapes = {"input": (bands, width), "first": (width, width), "second": (width, width)}
    weights = new_layers(shapes | {"head": (width, _DIMENSIONS)})

    def loss() -> Any:
        chosen = torch.randint(len(who), (design.batch,))
        frames = torch.randperm(spectra.shape[2])[:40]
        knots = 0.13 * torch.randn(design.batch, 2, 6)  # a turned head has another tone colour
        colour = torch.nn.functional.interpolate(knots, bands, mode="linear")[:, :, None]
        shaken = spectra[chosen][:, :, frames].float() + colour
        cosines = _cosines(weights, shaken, counts[chosen][:, :, frames].float())
        same = (who[chosen, None] == who[chosen]).float()
        return torch.nn.functional.cross_entropy(_SHARPNESS * cosines, same / same.sum(1, True))

    descend(weights, loss, design, work)
    spectra, counts, who = validation_examples(
        lambda rng: _example(sounds[1].talkers, rng), seed, work
    )
    cosines, same = _cosines(weights, spectra.float(), counts.float()), who[:, None] == who
    alike = who[:, None] % len(_SPEEDS) == who % len(_SPEEDS)
    mistaken = (cosines[alike & ~same][:, None] > cosines.diagonal()).float().mean()
    print(f"speakers: another voice seems nearer than the same one in {mistaken:.1%} of trials")
    save_weights(weights, work / "weights" / "speakers.npz")
