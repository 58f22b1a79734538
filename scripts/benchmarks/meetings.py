"""Meetings in which people share a place, change seats or say little: blind, and by given turns."""

import tempfile
from pathlib import Path

import numpy as np

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks.conversation_data import MEETINGS, Source, meeting_scene
from scripts.benchmarks.images import matched_sdrs, mean_sdr
from scripts.benchmarks.people import turn_error
from scripts.benchmarks.people_data import People
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.timing import COMMAND, looped, run_command
from scripts.rooms.conversation import true_turns
from scripts.rooms.scenes import RATE

_DRAWS, _BRIEF_SECONDS = 2, 3


def _scores(scene: People) -> list[float]:
    assert scene.dry is not None
    truth, talks = true_turns(scene.dry), np.count_nonzero(scene.dry, axis=1) / RATE
    with collect_warnings():
        blind = mdld_sep.separate(scene.audio, RATE, turns=True)
        back = mdld_sep.separate(scene.audio, RATE, turns_from=blind.turns).sources
        guided = mdld_sep.separate(scene.audio, RATE, turns_from=truth).sources
    each = matched_sdrs(scene.images, blind.sources)[0]
    error = turn_error(scene.dry, blind.turns or [])
    by_turns = [mean_sdr(scene.images, sources) for sources in (back, guided)]
    return [each.mean(), each[talks >= min(_BRIEF_SECONDS, talks.max())].mean(), error, *by_turns]


def meetings_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for name in ("interview",) if small else MEETINGS:
        seeds, seconds = (range(1), 6) if small else (range(_DRAWS), None)
        scenes = (meeting_scene(Source(audio), name, seed, seconds) for seed in seeds)
        everyone, longer, error, back, guided = np.mean([*map(_scores, scenes)], axis=0).tolist()
        rows.append(
            {
                "scene": name,
                "no options": everyone,
                f"those who speak for {_BRIEF_SECONDS} s": longer,
                "diarization error": f"{error:.0%}",
                "our turns given back": back,
                "the true turns": guided,
            }
        )
    write_table(path, rows, f"Image SDR in dB; {_DRAWS} draws of each scene.", decimals=1)


def corrections_table(path: Path, audio: Path, small: bool) -> None:
    scene = meeting_scene(Source(audio), "mirrored", 0, 5 if small else 120)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as name:
        meeting = looped(Path(name, "meeting.wav"), scene.audio, RATE, 0.1 if small else 60)
        result, labels = Path(name, "meeting"), Path(name, "labels.txt")

        def edit(*options: str | Path) -> float:
            return run_command(*COMMAND, "edit", result, *options)[0]

        first_run = "separate", meeting, "-n", "3", "--turns", "--report", "-o", name
        times = {"the first run": run_command(*COMMAND, *first_run)[0]}
        times["edit --names"] = edit("--names", "anna,ben,cleo")
        turns = (result / "turns.txt").read_text("utf-8")
        labels.write_text(turns.replace("\tanna", "\tben", 1), "utf-8")
        times["edit --turns-from, one turn"] = edit("--turns-from", labels)
        times["edit --undo, of that"] = edit("--undo")
        times["edit --join"] = edit("--join", "1+2")
    whole = times["the first run"]
    rows: list[Row] = [{"work": x, "seconds": y, "of a run": y / whole} for x, y in times.items()]
    write_table(path, rows, "Whole commands, on an hour of 16 kHz stereo, with turns and a report.")
