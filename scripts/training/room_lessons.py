"""Scenes that are part of the way through their sweeps, and what one more sweep teaches.

The network always learns from estimates that it made itself, so it can be applied again and again.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment

from mdld_sep.core.arrays import Floats
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.room import Sweep, network_inputs, unfolded
from mdld_sep.separation.room.learned.evidence import describe
from mdld_sep.separation.room.learned.leads import with_leads
from mdld_sep.separation.room.learned.spectrum import (
    Spectrum,
    add_to_band,
    cosine_transform,
    spectrum_of,
)
from mdld_sep.separation.room.learned.sweeps import choices_of
from mdld_sep.separation.room.noise import with_noise_row
from scripts.rooms.meetings import draw
from scripts.rooms.scenes import RATE
from scripts.training.room_loss import change_in_torch, energies, loss_of
from scripts.training.room_scenes import RoomScene

_FRAMES_MS = {32: 0.13, 48: 0.05, 64: 0.2, 96: 0.08, 128: 0.22, 192: 0.1, 256: 0.16, 384: 0.06}
_BANDS_HZ = {
    (0, 500): 0.12,
    (0, 1000): 0.5,
    (0, 1500): 0.1,
    (0, 2000): 0.06,
    (500, 2000): 0.04,
    (1000, 2000): 0.04,
    (1000, 3000): 0.04,
    (2000, 4000): 0.05,
    (4000, 6000): 0.03,
    (6000, 8000): 0.02,
}
_LENGTHS = {0.32: 0.08, 0.5: 0.22, 0.64: 0.25, 0.8: 0.25, 1: 0.2}  # as shares of a scene
_NOISY = 0.004  # of the mixture's energy


@dataclass(frozen=True, eq=False)
class Lesson:
    spectrum: Spectrum
    truth: Floats  # (sources, channels, coefficients)


def is_noisy(scene: RoomScene) -> bool:
    mixture = scene.start.sum(axis=0, keepdims=True)
    return bool(energies(mixture - scene.images.sum(axis=0)) > _NOISY * energies(mixture))


def lesson_of(
    scene: RoomScene, networks: Networks, denoise: bool, part: slice = slice(None), speed: float = 1
) -> Lesson:
    """At another `speed` the voices are new ones, and the room has another size."""
    start, images, rate = scene.start[..., part], scene.images[..., part], RATE * speed
    if denoise or len(images) == 1:
        start = with_noise_row(start, len(images), rate, networks.small("background"))
    spectrum = spectrum_of(*cosine_transform(start, rate), len(start) > len(images))
    return Lesson(with_leads(spectrum, networks.small("leads")), cosine_transform(images, rate)[0])


def random_lesson(scene: RoomScene, networks: Networks, rng: np.random.Generator) -> Lesson:
    whole = scene.start.shape[2]
    samples = int(whole * draw(_LENGTHS, rng))
    first = int(rng.integers(whole - samples + 1))
    denoise = rng.random() < (0.6 if is_noisy(scene) else 0.1)
    return lesson_of(
        scene, networks, denoise, slice(first, first + samples), 2 ** rng.uniform(-0.2, 0.25)
    )


def random_sweep(rng: np.random.Generator) -> Sweep:
    low, high = draw(_BANDS_HZ, rng)
    return Sweep(draw(_FRAMES_MS, rng) / (2 if low >= 2000 else 1), low, high)


def matched(lesson: Lesson) -> Floats:
    """The truth in the order that fits the estimates best, which sweeps may have changed."""
    truth, found = lesson.truth, lesson.spectrum.values[: len(lesson.truth)]
    likeness = found.reshape(len(truth), -1) @ truth.reshape(len(truth), -1).T
    return np.asarray(truth[linear_sum_assignment(likeness, maximize=True)[1]])


def sweep_lesson(lesson: Lesson, sweep: Sweep, refiner: Any) -> None:
    """Refine it in place. Where PyTorch tracks gradients, add this sweep's to the refiner's."""
    view = describe(lesson.spectrum, sweep)
    inputs = network_inputs(view.maps, view.bin_features)
    outputs = unfolded(refiner(*map(torch.from_numpy, inputs.values())))
    change: Any = change_in_torch(view, choices_of(view, outputs, torch))
    add_to_band(lesson.spectrum, view.band, change.detach().numpy())
    if change.requires_grad:
        change.backward(torch.from_numpy(loss_of(lesson.spectrum, matched(lesson), view.band)[1]))


def signal_to_error(lesson: Lesson) -> float:
    """The mean over the sources, in dB."""
    truth = matched(lesson)
    errors = energies(lesson.spectrum.values[: len(truth)] - truth)
    energy = energies(truth)
    return float(10 * np.log10(np.maximum(energy, energy.mean() / 10) / errors).mean())
