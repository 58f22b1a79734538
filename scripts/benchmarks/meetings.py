"""Meetings in which people share a place, change seats or say little: blind, and by given turns."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import mdld_sep
from mdld_sep.errors import collect_warnings
from scripts.benchmarks.conversation_data import MEETINGS, Source, meeting_scene
from scripts.benchmarks.images import matched_sdrs, mean_sdr
from scripts.benchmarks.people import turn_error
from scripts.benchmarks.people_data import People
from scripts.benchmarks.tables import Row, write_table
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
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "meeting.wav"), scene.audio, RATE, "PCM_24")

        def seconds(*options: str) -> float:
            began, command = time.monotonic(), ["separate", "meeting.wav", "-n", "3", "--turns"]
            words = [sys.executable, "-m", "mdld_sep", *command, *options]
            subprocess.run(words, cwd=folder, check=True, capture_output=True)
            return time.monotonic() - began

        times = {
            "a whole run": seconds(),
            "--names": seconds("--names", "anna,ben,cleo"),
            "--join": seconds("--join", "1+2"),
        }
    whole = times["a whole run"]
    rows: list[Row] = [{"work": x, "seconds": y, "of a run": y / whole} for x, y in times.items()]
    write_table(path, rows, "Whole commands, on two minutes of stereo at 16 kHz.")
