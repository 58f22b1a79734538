"""Train the `learned` method. Run it again to resume from the last checkpoint."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from mdld_sep.settings import load_settings
from scripts.training.export import export
from scripts.training.mixtures import Corpus, Example, load_speech, random_example
from scripts.training.music import RATE, load_music
from scripts.training.network import new_cascade, run_cascade, signal_to_error
from scripts.training.recipe import Optimiser, Recipe, load_recipe

START = load_settings().wiener
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def prepare_thread() -> None:
    """Whole mixtures go to threads of their own, which is faster than splitting each operation."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def new_optimisers(cascade: Any, settings: Optimiser) -> list[Any]:
    """Muon for the hidden matrices, which learns faster here, and Adam for the rest."""
    groups: dict[bool, list[Any]] = {True: [], False: []}
    for name, parameter in cascade.named_parameters():
        groups[parameter.ndim == 2 and "head" not in name].append(parameter)
    muon = torch.optim.Muon(
        groups[True],
        weight_decay=settings.weight_decay,
        momentum=0.9,
        adjust_lr_fn="match_rms_adamw",
    )
    return [muon, torch.optim.Adam(groups[False], betas=(0.9, 0.99))]


def learning_rate(step: int, settings: Optimiser) -> float:
    falling = (1 - step / settings.steps) / settings.decay_share
    return settings.learning_rate * min((step + 1) / settings.warmup_steps, 1, falling)


def gradients(cascade: Any, corpus: Corpus, recipe: Recipe, number: int) -> Any:
    """Gradients on mixture `number`, which depends only on the seed, so a run can resume."""
    rng = np.random.default_rng([recipe.seed, 0, number])
    rate = RATE if rng.random() < recipe.data.wideband_share else RATE // 2
    while True:
        example = random_example(corpus, number % 2 == 0, recipe.data.seconds, rate, rng)
        if np.linalg.cond(example.mixing) * START.rank_tolerance < 1:
            break
    ratios = signal_to_error(run_cascade(cascade, example, START), example)
    loss = -ratios[-1] - recipe.optimiser.early_stage_weight * ratios[1:-1].sum()
    return torch.autograd.grad(loss, list(cascade.parameters()))


def validate(cascade: Any, examples: list[Example], pool: ThreadPoolExecutor) -> Any:
    """Mean ratios in dB after each stage: one row for speech and one for music."""

    @torch.no_grad()
    def ratios(example: Example) -> Any:
        return signal_to_error(run_cascade(cascade, example, START), example).numpy()

    return np.reshape(list(pool.map(ratios, examples)), (len(examples) // 2, 2, -1)).mean(axis=0)


def train(recipe: Recipe, corpus: Corpus, held_out: Corpus, work: Path, weights: Path) -> None:
    """Train to the end of the recipe, exporting the checkpoint that validates best."""
    settings, checkpoint = recipe.optimiser, work / f"checkpoint-{recipe.seed}.pt"
    torch.manual_seed(recipe.seed)
    cascade = new_cascade(recipe)
    optimisers = new_optimisers(cascade, settings)
    parts, first, best = [cascade, *optimisers], 0, -np.inf
    if checkpoint.exists():
        first, best, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
        print(f"resuming at step {first} of {settings.steps}; delete {checkpoint} to start anew")
    rng = np.random.default_rng([recipe.seed, 1])
    validation = [
        random_example(held_out, number % 2 == 0, recipe.data.seconds, RATE, rng)
        for number in range(recipe.data.validation_mixtures)
    ]
    began = time.monotonic()
    with ThreadPoolExecutor(2, initializer=prepare_thread) as pool:
        for step in range(first, settings.steps):
            numbers = range(step * settings.batch, (step + 1) * settings.batch)
            batch = pool.map(lambda number: gradients(cascade, corpus, recipe, number), numbers)
            for parameter, *pieces in zip(cascade.parameters(), *batch, strict=True):
                parameter.grad = sum(pieces)
            torch.nn.utils.clip_grad_norm_(cascade.parameters(), 1.0, error_if_nonfinite=True)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = learning_rate(step, settings)
                optimiser.step()
            if (step + 1) % settings.checkpoint_steps and step + 1 < settings.steps:
                continue
            speech, music = validate(cascade, validation, pool)
            if (score := float(speech[-1] + music[-1])) > best:
                best = score
                export(cascade, weights)
            partial = checkpoint.with_suffix(".partial")
            torch.save((step + 1, best, [part.state_dict() for part in parts]), partial)
            partial.replace(checkpoint)
            minutes = (time.monotonic() - began) / 60
            print(f"step {step + 1}, {minutes:.1f} min, dB after each stage:", end=" ")
            print("speech", speech.round(2), "music", music.round(2), flush=True)


@click.command(help=__doc__)
@click.option("--speech", type=FOLDER, required=True, help="A folder with train/ and dev/.")
@click.option("--sound-font", type=FILE, required=True, help="A General MIDI sound font.")
@click.option("--work", type=FOLDER, required=True, help="For rendered music and checkpoints.")
@click.option("--weights", type=FOLDER, required=True, help="Where the ONNX files go.")
@click.option("--recipe", "changes", type=FILE, help="Changes to configs/training/learned.yaml.")
def main(speech: Path, sound_font: Path, work: Path, weights: Path, changes: Path | None) -> None:
    recipe = load_recipe(changes)
    data, seed = recipe.data, recipe.seed
    corpus = Corpus(load_speech(speech / "train"), load_music(work, data.pieces, seed, sound_font))
    held_out = Corpus(
        load_speech(speech / "dev"), load_music(work, data.validation_pieces, seed + 1, sound_font)
    )
    prepare_thread()
    with threadpool_limits(1):
        train(recipe, corpus, held_out, work, weights)


if __name__ == "__main__":
    main()
