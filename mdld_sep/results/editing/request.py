"""What an edit is asked to do, and what it may draw on."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mdld_sep.core.progress import Progress, unseen
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.directional.points import Points
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.results.record import Output
from mdld_sep.voices.known import Voiceprint


class Retyped(NamedTuple):
    """A sentence, known by its times and its `old` text; or with None for that, a new one."""

    start: float
    end: float
    old: str | None
    text: str
    speaker: int | None = None  # if that changes


@dataclass(frozen=True)
class Edit:
    """Its parts are applied in this order. With none, the files are just brought up to date."""

    turns: Sequence[Labelled] = ()  # all that the result is to have
    turns_file: Path | None = None  # where they are from
    join: Sequence[Sequence[int]] = ()  # groups of indices into the stems
    voices: Mapping[str, Voiceprint] | None = None
    names: Sequence[str] = ()  # of the people in order; an empty one stays as it is
    outputs: frozenset[Output] = frozenset()  # to add
    words: Sequence[Retyped] = ()  # which come first of all
    recognise_again: bool = False  # even if it has a transcript


def costs_of(outputs: Collection[Output]) -> tuple[int, int]:
    """How long any transcript and any mix among these take, against the separation."""
    return 3 * ("transcript" in outputs), 1 * ("mixdown" in outputs)


def outputs_asked(settings: Settings, report: bool) -> frozenset[Output]:
    output = settings.output
    asked: dict[Output, bool] = {
        "turns": output.turns,
        "transcript": output.transcribe,
        "mixdown": output.mixdown,
        "report": report,
    }
    return frozenset([*(x for x, is_asked in asked.items() if is_asked), *(output.export or ())])


@dataclass(frozen=True, eq=False)
class Original:
    """The input, which only `separate` has at hand."""

    recording: Recording
    points: Points | None = None  # that a panned model was fitted to


@dataclass(frozen=True, eq=False)
class Tools:
    settings: Settings
    workers: Workers
    progress: Progress = unseen  # of recognition and mixing
    original: Callable[[], Original | None] = lambda: None
