"""The settings of a training run; configs/training/learned.yaml says what each one means."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

from msgspec import Meta

from mdld_sep.core.settings.defaults import CONFIGS, read_config
from mdld_sep.core.settings.schema import FrameMs, Positive, Share
from mdld_sep.core.settings.validation import build

Count = Annotated[int, Meta(ge=1, le=10_000_000)]


@dataclass(frozen=True)
class Design:
    frames_ms: tuple[FrameMs, ...]
    bandwidths_hz: tuple[Count, ...]
    memories: tuple[Annotated[int, Meta(ge=0, le=100)], ...]
    point_width: Count
    context_width: Count
    time_dilations: tuple[Count, ...]
    frequency_dilations: tuple[Count, ...]
    overall: bool
    steps: Count
    learning_rate: Positive


@dataclass(frozen=True)
class ContinuedPhase:
    frames_ms: tuple[FrameMs, ...]
    bandwidths_hz: tuple[Count, ...]
    copies_of: tuple[Count, ...]
    seconds: Positive
    steps: Count
    learning_rate: Positive


@dataclass(frozen=True)
class Slimming:
    least_bandwidth_hz: Count
    width: Count
    mixtures: Count
    seconds: Positive
    steps: Count
    learning_rate: Positive


Schedule: TypeAlias = Design | ContinuedPhase | Slimming  # each has its steps and its learning rate


@dataclass(frozen=True)
class Small:
    examples: Count
    width: Count
    batch: Count
    steps: Count
    learning_rate: Positive
    weight_decay: Positive


@dataclass(frozen=True)
class Sweeps:
    frames_ms: tuple[FrameMs, ...]
    lows_hz: tuple[Annotated[int, Meta(ge=0, le=8000)], ...]
    highs_hz: tuple[Count, ...]
    least: Count


@dataclass(frozen=True)
class RoomDesign:
    scenes: Count
    validation_scenes: Count
    widths: tuple[Count, ...]
    dilations: tuple[Count, ...]
    batch: Count
    steps: Count
    checkpoint_steps: Count
    learning_rate: Positive
    weight_decay: Positive
    sweeps: Sweeps


@dataclass(frozen=True)
class Data:
    pieces: Count
    validation_pieces: Count
    validation_mixtures: Count
    seconds: Positive


@dataclass(frozen=True)
class Optimiser:
    batch: Count
    warmup_steps: Count
    decay_share: Positive
    weight_decay: Share
    early_stage_weight: Share
    checkpoint_steps: Count


@dataclass(frozen=True)
class Recipe:
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)]
    data: Data
    optimiser: Optimiser
    panned: Design
    bass: ContinuedPhase
    slim: Slimming
    treble: Design
    room: RoomDesign
    counter: Small
    speakers: Small
    joiner: Small
    background: Small
    turns: Small
    leads: Small
    speech: Small
    embedding: Small


def load_recipe(changes: Path | None = None) -> Recipe:
    """The shipped recipe, with the values of the file `changes` over it."""
    values = read_config(CONFIGS / "training" / "learned.yaml")
    changed = read_config(changes) if changes else {}
    if unknown := changed.keys() - values.keys():
        raise SystemExit(f"{changes}: unknown keys {sorted(unknown)}")
    return build(Recipe, values | changed)
