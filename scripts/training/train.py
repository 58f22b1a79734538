"""Train the `learned` method. Run it again to resume from the last checkpoint."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from scripts.training.counter import train_counter
from scripts.training.export import copy_stages, export
from scripts.training.mixtures import Corpus, load_tracks
from scripts.training.music import load_music
from scripts.training.panned import bass_phase, panned_phase, slim_phase, treble_phase
from scripts.training.phase import Phase
from scripts.training.recipe import Optimiser, Recipe, Schedule, load_recipe
from scripts.training.rooms import room_phase
from scripts.training.sampler import load_samples

PHASES = ("treble", "panned", "bass", "slim", "counter", "room")
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def prepare_thread() -> None:
    """Whole mixtures go to threads of their own, which is faster than splitting each operation."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def new_optimisers(phase: Phase, settings: Optimiser) -> list[Any]:
    """Muon for the hidden matrices, which learns faster here, and Adam for the rest."""
    groups: dict[bool, list[Any]] = {True: [], False: []}
    for name, parameter in phase.parameters.items():
        groups[parameter.ndim == 2 and "head" not in name].append(parameter)
    muon = torch.optim.Muon(
        groups[True],
        weight_decay=settings.weight_decay,
        momentum=0.9,
        adjust_lr_fn="match_rms_adamw",
    )
    return [muon, torch.optim.Adam(groups[False], betas=(0.9, 0.99))]


def learning_rate(step: int, design: Schedule, settings: Optimiser) -> float:
    falling = (1 - step / design.steps) / settings.decay_share
    return design.learning_rate * min((step + 1) / settings.warmup_steps, 1, falling)


def gradients(phase: Phase, settings: Optimiser, number: int) -> Any:
    ratios = phase.ratios(phase.cascade, phase.example(number))
    loss = -ratios[-1] - settings.early_stage_weight * ratios[1:-1].sum()
    found = torch.autograd.grad(loss, list(phase.parameters.values()))
    # Each mixture is clipped alone, so that a wild one cannot drown the others.
    length = torch.nn.utils.get_total_norm(found, error_if_nonfinite=True)
    return [each / length.clamp(min=1) for each in found]


def validate(phase: Phase, pool: ThreadPoolExecutor) -> Any:
    """Mean ratios in dB at the start and after each stage."""

    @torch.no_grad()
    def ratios(example: Any) -> Any:
        return phase.ratios(phase.cascade, example).numpy()

    return np.mean(list(pool.map(ratios, phase.validation)), axis=0)


def train(phase: Phase, settings: Optimiser, work: Path, weights: Path, threads: int = 2) -> None:
    """Train to the end of the phase, exporting the checkpoint that validates best."""
    cascade, steps = phase.cascade, phase.design.steps
    checkpoint = work / f"{phase.name or phase.kind}.pt"
    optimisers = new_optimisers(phase, settings)
    parts, first, best = [cascade, *optimisers], 0, -np.inf
    if checkpoint.exists():
        first, best, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
        print(f"resuming at step {first} of {steps}; delete {checkpoint} to start anew")
    began = time.monotonic()
    with ThreadPoolExecutor(threads, initializer=prepare_thread) as pool:
        print(f"{phase.kind}, dB after each stage:", validate(phase, pool).round(2), flush=True)
        for step in range(first, steps):
            numbers = range(step * settings.batch, (step + 1) * settings.batch)
            batch = pool.map(lambda number: gradients(phase, settings, number), numbers)
            for parameter, *pieces in zip(phase.parameters.values(), *batch, strict=True):
                parameter.grad = sum(pieces)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = learning_rate(step, phase.design, settings)
                optimiser.step()
            if (step + 1) % settings.checkpoint_steps and step + 1 < steps:
                continue
            ratios = validate(phase, pool)
            if ratios[-1] > best:
                best = float(ratios[-1])
                export(cascade, weights, phase.kind)
            partial = checkpoint.with_suffix(".partial")
            torch.save((step + 1, best, [part.state_dict() for part in parts]), partial)
            partial.replace(checkpoint)
            minutes = (time.monotonic() - began) / 60
            print(f"step {step + 1}, {minutes:.1f} min:", ratios.round(2), flush=True)
    if not (weights / f"{phase.kind}_{len(cascade)}.onnx").exists():
        print(f"{weights} lacks this phase's stages; writing its last checkpoint there")
        export(cascade, weights, phase.kind)


def load_corpora(
    recipe: Recipe, audio: Path, sound_font: Path, drums: Path, work: Path
) -> tuple[Corpus, Corpus]:
    """For training, and for validation, which has its own speakers, pieces and every fifth solo."""
    samples, solo = load_samples(drums, audio / "solo"), load_tracks(audio / "solo")
    sizes = enumerate((recipe.data.pieces, recipe.data.validation_pieces))
    music = [load_music(work, size, recipe.seed + n, sound_font, samples) for n, size in sizes]
    kept = [track for number, track in enumerate(solo) if number % 5 != 2]
    return (
        Corpus(load_tracks(audio / "speech" / "train"), music[0], kept),
        Corpus(load_tracks(audio / "speech" / "dev"), music[1], solo[2::5]),
    )


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(PHASES))
@click.option("--audio", type=FOLDER, required=True, help="A folder with speech/ and solo/.")
@click.option("--sound-font", type=FILE, required=True, help="A General MIDI sound font.")
@click.option("--samples", type=FOLDER, required=True, help="Sonic Pi's samples.")
@click.option("--start", type=FOLDER, help="Format 1 weights that the panned phase starts from.")
@click.option("--work", type=FOLDER, required=True, help="For rendered audio and checkpoints.")
@click.option("--weights", type=FOLDER, required=True, help="Where the ONNX files go.")
@click.option("--recipe", "changes", type=FILE, help="Changes to configs/training/learned.yaml.")
@click.option("--threads", default=2, help="Changes the time, not the weights.")
def main(
    names: tuple[str, ...],
    audio: Path,
    sound_font: Path,
    samples: Path,
    start: Path | None,
    work: Path,
    weights: Path,
    changes: Path | None,
    threads: int,
) -> None:
    recipe = load_recipe(changes)
    corpora = load_corpora(recipe, audio, sound_font, samples, work)
    whole = work / "whole"  # the panned stages before their kernels are split
    phases = {
        "treble": lambda: treble_phase(recipe, *corpora),
        "panned": lambda: panned_phase(recipe, *corpora, start),
        "bass": lambda: bass_phase(recipe, *corpora, whole),
        "slim": lambda: slim_phase(recipe, *corpora, whole),
        "room": lambda: room_phase(recipe, *corpora, work, threads),
    }
    prepare_thread()
    with threadpool_limits(1):
        for name in names or PHASES:
            torch.manual_seed(recipe.seed)
            if name == "counter":
                train_counter(recipe, corpora, work, weights, threads)
                continue
            if name in ("bass", "slim") and not any(whole.glob("*.onnx")):
                copy_stages(weights, whole)
            folder = whole if name in ("panned", "bass") else weights
            train(phases[name](), recipe.optimiser, work, folder, threads)
            if folder == whole and names and "slim" not in names:  # they serve unsplit too
                copy_stages(whole, weights)


if __name__ == "__main__":
    main()
