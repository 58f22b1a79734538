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

from mdld_sep.networks.loading import Networks
from mdld_sep.networks.room import RoomNetwork
from mdld_sep.separation.room.learned.sweeps import run_sweeps
from scripts.training.descent import Pace, new_optimisers, take_step
from scripts.training.recipe import RoomDesign
from scripts.training.room_export import export_room, import_room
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
from scripts.training.small import trained_so_far
from scripts.training.voices import Sounds

_LESSONS, _MEAN_SWEEPS = 24, 10  # that a process has under way; and that one lasts
_WARMUP_STEPS = 30
_VALIDATIONS = 4  # in a run, evenly spaced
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
    seconds: Any  # another: the processor time of all steps so far, their scenes included

    def scene(self, number: int, validating: bool = False) -> RoomScene:
        path = self.work / f"scene-{validating:d}-{number}.npz"
        seed = [self.seed, 2 + validating, number]
        return stored_scene(self.sounds[validating], seed, trained_so_far(self.work), path)


def _gradients(run: _Run, rng: np.random.Generator) -> Iterator[list[Any]]:
    """Of one sweep each, clipped to the usual length, so that a wild one drowns no other."""
    lessons: dict[int, Lesson] = {}
    lengths: collections.deque[float] = collections.deque(maxlen=200)
    while True:
        if (slot := int(rng.integers(_LESSONS))) not in lessons or rng.random() < 1 / _MEAN_SWEEPS:
            scene = run.scene(int(rng.integers(run.design.scenes)))
            lessons[slot] = random_lesson(scene, trained_so_far(run.work), rng)
        run.refiner.zero_grad()
        sweep_lesson(lessons[slot], random_sweep(rng), run.refiner)
        found: list[Any] = [each.grad for each in run.refiner.parameters()]
        lengths.append(float(torch.nn.utils.get_total_norm(found, error_if_nonfinite=True)))
        scale = 1 / max(lengths[-1], float(np.median(lengths)), 1e-12)
        yield [each * scale for each in found]


def _descend(run: _Run, process: int) -> None:
    design, named, first = run.design, dict(run.refiner.named_parameters()), run.step.value
    pace = Pace(design.steps, design.learning_rate, design.weight_decay, warmup_steps=_WARMUP_STEPS)
    optimisers = new_optimisers(named, pace)
    gradients = _gradients(run, np.random.default_rng([run.seed, first, process]))
    validated = {design.steps * n // _VALIDATIONS for n in range(1, _VALIDATIONS)}
    while run.step.value < design.steps:
        began = time.process_time()
        batch = [next(gradients) for _ in range(design.batch)]
        for parameter, *pieces in zip(named.values(), *batch, strict=True):
            parameter.grad = sum(pieces)
        with run.step.get_lock():
            if (step := run.step.value) >= design.steps:
                return
            run.step.value += 1
        take_step(optimisers, pace, step, first)
        for mean, parameter in zip(run.averaged.parameters(), named.values(), strict=True):
            mean.data.lerp_(parameter.data, 1 / min(_AVERAGED_STEPS, 1 + step / 10))
        with run.seconds.get_lock():
            run.seconds.value += time.process_time() - began
        if (step + 1) % design.checkpoint_steps == 0 or step + 1 == design.steps:
            _save(run, step + 1)
        if step + 1 in validated:
            _validate(run, step + 1)


def _save(run: _Run, step: int) -> None:
    partial = run.work / f"{step}.partial"
    torch.save(
        (step, run.seconds.value, run.refiner.state_dict(), run.averaged.state_dict()), partial
    )
    partial.replace(run.work / "checkpoint.pt")
    export_room(run.averaged, run.design, run.work / "weights")
    print(f"room, step {step} of {run.design.steps}, at {time.strftime('%X')}", flush=True)


def _validate(run: _Run, step: int) -> None:
    """Add a point to the curve: these weights, as the package runs them, on other talkers."""
    hours, scores = run.seconds.value / 3600, collections.defaultdict(list)
    export_room(run.averaged, run.design, folder := run.work / f"step-{step}")
    network = Networks(folder).room()
    assert isinstance(network, RoomNetwork)
    for number in range(run.design.validation_scenes):
        scene = run.scene(number, validating=True)
        lesson = lesson_of(
            scene, trained_so_far(run.work), scene.sort == "meeting" and is_noisy(scene)
        )
        run_sweeps(lesson.spectrum, network)
        for group in (scene.sort, "all"):
            scores[group].append(signal_to_error(lesson))
    means = ", ".join(f"{sort} {np.mean(x):.2f}" for sort, x in sorted(scores.items()))
    line = f"room, step {step}, {hours:.2f} processor hours, in dB: {means}"
    print(line, flush=True)
    with (run.work / "curve.txt").open("a", encoding="utf-8") as curve:
        print(line, file=curve)


def train_room(
    design: RoomDesign,
    sounds: tuple[Sounds, Sounds],
    seed: int,
    work: Path,
    processes: int,
    start: Path | None = None,
) -> None:
    """From nothing, or from the exported network `start`."""
    refiner, first, seconds = RoomRefiner(design.widths, design.dilations), 0, 0.0
    if start:
        import_room(refiner, start)
    averaged = copy.deepcopy(refiner)
    if (checkpoint := work / "checkpoint.pt").exists():
        first, seconds, *states = torch.load(checkpoint)
        for network, state in zip((refiner, averaged), states, strict=True):
            network.load_state_dict(state)
        print(f"resuming at step {first} of {design.steps}; delete {checkpoint} to start anew")
    context = multiprocessing.get_context("fork")
    shared = refiner.share_memory(), averaged.share_memory()
    counts = context.Value("i", first), context.Value("d", seconds)
    run = _Run(design, sounds, seed, work, *shared, *counts)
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
    export_room(averaged, design, work / "weights", start)
    _validate(run, design.steps)
