"""Train the networks into WORK/weights. Run it again to resume from the last checkpoint."""

import functools
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from mdld_sep.core.settings.defaults import CONFIGS
from mdld_sep.networks.folders import SHIPPED
from scripts.training.background import train_background
from scripts.training.counter import train_counter
from scripts.training.descent import Pace, descend_by
from scripts.training.embedding import train_embedding
from scripts.training.export import export
from scripts.training.fingerprint import fingerprint
from scripts.training.joiner import train_joiner
from scripts.training.leads import train_leads
from scripts.training.mixtures import Corpus, load_tracks
from scripts.training.music import load_music
from scripts.training.panned import bass_phase, panned_phase, slim_phase, treble_phase
from scripts.training.phase import Phase
from scripts.training.recipe import Optimiser, Recipe, load_recipe
from scripts.training.rooms import train_room
from scripts.training.sampler import HELD_NOTES, load_samples
from scripts.training.ship import copy_weights
from scripts.training.speakers import train_speakers
from scripts.training.speech import train_speech
from scripts.training.turns import train_turns
from scripts.training.voices import load_sounds

PHASES = (
    "treble",
    "panned",
    "bass",
    "slim",
    "background",
    "speakers",
    "counter",
    "joiner",
    "turns",
    "leads",
    "speech",
    "embedding",
    "room",
)
_ON_SOUNDS: dict[str, Callable[..., None]] = {
    "background": train_background,
    "speakers": train_speakers,
    "counter": train_counter,
    "joiner": train_joiner,
    "turns": train_turns,
    "leads": train_leads,
    "speech": train_speech,
    "embedding": train_embedding,
    "room": train_room,
}
_NEEDS = {
    "joiner": ("speakers", "counter"),
    "turns": ("background", "speakers", "counter", "joiner"),
    "room": ("background", "speakers", "counter", "joiner", "leads"),
}
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def prepare_thread() -> None:
    """Whole mixtures go to threads of their own, which is faster than splitting each operation."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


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
    cascade, design, began = phase.cascade, phase.design, time.monotonic()
    pace = Pace(
        design.steps,
        design.learning_rate,
        settings.weight_decay,
        warmup_steps=settings.warmup_steps,
        decay_share=settings.decay_share,
        checkpoint_steps=settings.checkpoint_steps,
    )

    def set_gradients(step: int) -> None:
        numbers = range(step * settings.batch, (step + 1) * settings.batch)
        batch = pool.map(lambda number: gradients(phase, settings, number), numbers)
        for parameter, *pieces in zip(phase.parameters.values(), *batch, strict=True):
            parameter.grad = sum(pieces)

    def review(steps: int, best: float | None) -> float:
        ratios, minutes = validate(phase, pool), (time.monotonic() - began) / 60
        print(f"step {steps}, {minutes:.1f} min, dB after each stage:", ratios.round(2), flush=True)
        if best is not None and ratios[-1] <= best:
            return best
        export(cascade, weights, phase.kind)
        return float(ratios[-1])

    checkpoint = work / f"{phase.name or phase.kind}.pt"
    with ThreadPoolExecutor(threads, initializer=prepare_thread) as pool:
        descend_by(set_gradients, phase.parameters, pace, checkpoint, review)
    if not (weights / f"{phase.kind}_{len(cascade)}.onnx").exists():
        print(f"{weights} lacks this phase's stages; writing its last checkpoint there")
        export(cascade, weights, phase.kind)


def load_corpora(
    recipe: Recipe, audio: Path, sound_font: Path | None, drums: Path | None, work: Path
) -> tuple[Corpus, Corpus]:
    """For training, and for validation, which has its own speakers, pieces and solos."""
    if not (sound_font and sound_font.is_file() and drums and drums.is_dir()):
        raise SystemExit("this phase needs --sound-font and --samples; see docs/learned.md")
    samples, solo = load_samples(drums, audio / "solo"), load_tracks(audio / "solo")
    cache = work / f"music-{fingerprint('scripts.training.music', None, [sound_font])}"
    sizes = enumerate((recipe.data.pieces, recipe.data.validation_pieces))
    music = [load_music(cache, size, recipe.seed + n, sound_font, samples) for n, size in sizes]
    # A solo that also plays the notes of the training music cannot be held out.
    names = [path.stem.removeprefix("sms_") for path in sorted((audio / "solo").glob("*.flac"))]
    held = [n for n, name in enumerate(names) if n % 5 == 2 and name not in HELD_NOTES]
    kept = [track for number, track in enumerate(solo) if number not in held]
    return (
        Corpus(load_tracks(audio / "speech" / "train"), music[0], kept),
        Corpus(load_tracks(audio / "speech" / "dev"), music[1], [solo[n] for n in held]),
    )


def phase_folder(name: str, recipe: Recipe, work: Path, start: Path | None = None) -> Path:
    """Where a phase keeps its examples and checkpoints. Any change that it depends on moves it."""
    earlier = [work / "weights" / f"{x}.npz" for x in _NEEDS.get(name, ())]
    if start:
        earlier.append(start)
    if name in ("bass", "slim"):
        earlier = sorted(_written_by(PHASES[PHASES.index(name) - 1], recipe, work).glob("stage_*"))
    shared = () if name in _ON_SOUNDS else (recipe.data, recipe.optimiser)
    settings = recipe.seed, getattr(recipe, name), *shared
    module = "rooms" if name == "room" else name if name in _ON_SOUNDS else "panned"
    files = [CONFIGS / "default.yaml", Path(__file__), *earlier]
    folder = work / f"{name}-{fingerprint(f'scripts.training.{module}', settings, files)}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _written_by(name: str, recipe: Recipe, work: Path) -> Path:
    return phase_folder(name, recipe, work) / "weights"


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(PHASES))
@click.option("--audio", type=FOLDER, required=True, help="With speech/, talkers/, solo/, noise/.")
@click.option("--sound-font", type=click.Path(path_type=Path), help="A General MIDI sound font.")
@click.option("--samples", type=FOLDER, help="Sonic Pi's samples.")
@click.option("--work", type=FOLDER, required=True, help="For checkpoints, and weights/.")
@click.option("--recipe", "changes", type=FILE, help="Changes to configs/training/learned.yaml.")
@click.option("--room-from", type=FILE, help="A room_1.onnx to go on training.")
@click.option(
    "--go-on", is_flag=True, help="Start the counter, the joiner and the turns from the shipped."
)
@click.option("--threads", default=2, help="Changes the time, and for rooms the order of steps.")
def main(
    names: tuple[str, ...],
    audio: Path,
    sound_font: Path | None,
    samples: Path | None,
    work: Path,
    changes: Path | None,
    room_from: Path | None,
    go_on: bool,
    threads: int,
) -> None:
    recipe, weights = load_recipe(changes), work / "weights"
    if not weights.exists():  # so that it is a whole weights folder after any one phase
        shutil.copytree(SHIPPED, weights)
    for path in (x for x in SHIPPED.glob("*.npz") if not (weights / x.name).exists()):
        shutil.copy(path, weights)  # the folder is from before this network
    corpora = functools.cache(lambda: load_corpora(recipe, audio, sound_font, samples, work))
    sounds = functools.cache(lambda: (load_sounds(audio, "train"), load_sounds(audio, "dev")))
    phases: dict[str, Callable[[], Phase]] = {
        "treble": lambda: treble_phase(recipe, *corpora()),
        "panned": lambda: panned_phase(recipe, *corpora()),
        "bass": lambda: bass_phase(recipe, *corpora(), _written_by("panned", recipe, work)),
        "slim": lambda: slim_phase(recipe, *corpora(), _written_by("bass", recipe, work)),
    }
    prepare_thread()
    for name in names or PHASES:
        torch.manual_seed(recipe.seed)
        start = room_from if name == "room" else None
        if go_on and name in ("counter", "joiner", "turns"):
            start = SHIPPED / f"{name}.npz"
        folder = phase_folder(name, recipe, work, start)
        with threadpool_limits(1):
            if name in _ON_SOUNDS:
                design, more = getattr(recipe, name), [start] if start else []
                _ON_SOUNDS[name](design, sounds(), recipe.seed, folder, threads, *more)
            else:
                train(phases[name](), recipe.optimiser, folder, folder / "weights", threads)
        copy_weights(folder / "weights", weights)


if __name__ == "__main__":
    main()
