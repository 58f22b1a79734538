"""Train the room network. Processes share its weights, and each updates them as it is ready."""

import collections
import copy
import multiprocessing
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from scripts.training.muon import Muon
from scripts.training.recipe import RoomDesign
from scripts.training.room_export import export_room, sweeps_of
from scripts.training.room_lessons import (
    Lesson,
    is_noisy,
    lesson_of,
    random_lesson,
    random_sweep,
    signal_to_error,
    sweep_lesson,
)
from scripts.training.room_network import RoomRefiner
from scripts.training.room_scenes import RoomScene, stored_scene
from scripts.training.voices import Sounds

_LESSONS, _MEAN_SWEEPS = 24, 10  # that a process has under way; and that one lasts
_WARMUP_STEPS, _DECAY_SHARE = 30, 0.7
_AVERAGED_STEPS = 300  # the weights that are written out are a running mean


@dataclass(frozen=True)
class _Run:
    design: RoomDesign
    sounds: tuple[Sounds, Sounds]
    seed: int
    work: Path
    refiner: RoomRefiner
    averaged: RoomRefiner
    step: Any  # a multiprocessing.Value

    def scene(self, number: int, validating: bool = False) -> RoomScene:
        path = self.work / f"scene-{validating:d}-{number}.npz"
        return stored_scene(self.sounds[validating], [self.seed, 2 + validating, number], path)


def _gradients(run: _Run, rng: np.random.Generator) -> Iterator[list[Any]]:
    """Of one sweep each, clipped to the usual length, so that a wild one drowns no other."""
    lessons: dict[int, Lesson] = {}
    lengths: collections.deque[float] = collections.deque(maxlen=200)
    while True:
        if (slot := int(rng.integers(_LESSONS))) not in lessons or rng.random() < 1 / _MEAN_SWEEPS:
            lessons[slot] = random_lesson(run.scene(int(rng.integers(run.design.scenes))), rng)
        run.refiner.zero_grad()
        sweep_lesson(lessons[slot], random_sweep(rng), run.refiner)
        found: list[Any] = [each.grad for each in run.refiner.parameters()]
        lengths.append(float(torch.nn.utils.get_total_norm(found, error_if_nonfinite=True)))
        scale = 1 / max(lengths[-1], float(np.median(lengths)), 1e-12)
        yield [each * scale for each in found]


def _descend(run: _Run, process: int) -> None:
    design, named, first = run.design, dict(run.refiner.named_parameters()), run.step.value
    hidden = {name for name, x in named.items() if x.ndim == 2 and "head" not in name}
    optimisers: list[Any] = [
        Muon([named[name] for name in sorted(hidden)], design.weight_decay),
        torch.optim.Adam([x for name, x in named.items() if name not in hidden], betas=(0.9, 0.99)),
    ]
    gradients = _gradients(run, np.random.default_rng([run.seed, first, process]))
    while run.step.value < design.steps:
        batch = [next(gradients) for _ in range(design.batch)]
        for parameter, *pieces in zip(named.values(), *batch, strict=True):
            parameter.grad = sum(pieces)
        with run.step.get_lock():
            if (step := run.step.value) >= design.steps:
                return
            run.step.value += 1
        share = min((step + 1 - first) / _WARMUP_STEPS, 1, (1 - step / design.steps) / _DECAY_SHARE)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = design.learning_rate * share
            optimiser.step()
        for mean, parameter in zip(run.averaged.parameters(), named.values(), strict=True):
            mean.data.lerp_(parameter.data, 1 / min(_AVERAGED_STEPS, 1 + step / 10))
        if (step + 1) % design.checkpoint_steps == 0 or step + 1 == design.steps:
            _save(run, step + 1)


def _save(run: _Run, step: int) -> None:
    partial = run.work / f"{step}.partial"
    torch.save((step, run.refiner.state_dict(), run.averaged.state_dict()), partial)
    partial.replace(run.work / "checkpoint.pt")
    export_room(run.averaged, run.design, run.work / "weights")
    print(f"room, step {step} of {run.design.steps}, at {time.strftime('%X')}", flush=True)


@torch.no_grad()
def _validate(run: _Run) -> None:
    scores = collections.defaultdict(list)
    for number in range(run.design.validation_scenes):
        scene = run.scene(number, validating=True)
        lesson = lesson_of(scene, scene.sort == "meeting" and is_noisy(scene))
        before = signal_to_error(lesson)
        for sweep in sweeps_of(run.design):
            sweep_lesson(lesson, sweep, run.averaged)
        scores[scene.sort].append([before, signal_to_error(lesson)])
    for sort, found in sorted(scores.items()):
        print(f"room, {sort}: dB before and after", np.mean(found, axis=0).round(2))


def train_room(
    design: RoomDesign, sounds: tuple[Sounds, Sounds], seed: int, work: Path, processes: int
) -> None:
    refiner, first = RoomRefiner(design.widths, design.dilations), 0
    averaged = copy.deepcopy(refiner)
    if (checkpoint := work / "checkpoint.pt").exists():
        first, *states = torch.load(checkpoint)
        for network, state in zip((refiner, averaged), states, strict=True):
            network.load_state_dict(state)
        print(f"resuming at step {first} of {design.steps}; delete {checkpoint} to start anew")
    context = multiprocessing.get_context("fork")
    shared = refiner.share_memory(), averaged.share_memory(), context.Value("i", first)
    run = _Run(design, sounds, seed, work, *shared)
    others = [
        context.Process(None, _descend, args=(run, n), daemon=True) for n in range(1, processes)
    ]
    for each in others:
        each.start()
    _descend(run, 0)
    for each in others:
        each.join()
        if each.exitcode:
            raise SystemExit("a training process failed; its error is above")
    export_room(averaged, design, work / "weights")
    _validate(run)
