"""People who speak with the timing of real meetings."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from mdld_sep.core.arrays import Floats, Masks, runs_of
from scripts.rooms.scenes import RATE

STEPS = 100  # a second, in a grid of who speaks
HELD_OUT = ("IS", "TS")  # the meetings that are kept for benchmarks
_STRIDE_SECONDS = 10
_PAUSE_DB, _LONGEST_PAUSE_STEPS = -25, 15


def read_rttm(path: Path) -> dict[str, dict[str, list[tuple[float, float]]]]:
    """Each recording's speakers, with the starts and ends of their turns."""
    found: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for fields in map(str.split, path.read_text("utf-8").splitlines()):
        start, seconds = float(fields[3]), float(fields[4])
        found.setdefault(fields[1], {}).setdefault(fields[7], []).append((start, start + seconds))
    return found


def as_grid(speakers: Sequence[Sequence[tuple[float, float]]], per_second: float) -> Masks:
    """(speakers, steps) up to the last turn's end."""
    last = max(end for turns in speakers for _, end in turns)
    grid = np.zeros((len(speakers), round(last * per_second)), bool)
    for row, turns in zip(grid, speakers, strict=True):
        for start, end in turns:
            row[round(start * per_second) : round(end * per_second)] = True
    return grid


@functools.cache
def meeting_timings(folder: Path, held_out: bool) -> list[Masks]:
    """Each is (speakers, steps)."""
    meetings = read_rttm(folder / "conversation" / "timing.rttm")
    return [
        as_grid(list(speakers.values()), STEPS)
        for name, speakers in meetings.items()
        if name.startswith(HELD_OUT) == held_out
    ]


def real_timing(
    folder: Path,
    held_out: bool,
    seconds: float,
    least_seconds: float,
    least_overlap: float,
    rng: np.random.Generator,
) -> Masks:
    """(4, steps) of a meeting in which each of four speaks for `least_seconds`.

    For the share `least_overlap` of the talk, or more, several speak at once.
    """
    size, fitting = round(seconds * STEPS), []
    for grid in meeting_timings(folder, held_out):
        for start in range(0, grid.shape[1] - size, _STRIDE_SECONDS * STEPS):
            part = grid[:, start : start + size]
            at_once = part.sum(axis=0)
            is_lively = np.mean(at_once > 0) > 0.6 and len(part) == 4
            has_overlap = np.sum(at_once > 1) >= least_overlap * np.sum(at_once > 0)
            if is_lively and has_overlap and part.sum(axis=1).min() >= least_seconds * STEPS:
                fitting.append(part)
    return fitting[rng.integers(len(fitting))]


def filled(timing: Masks, voices: Sequence[Floats], rng: np.random.Generator) -> Floats:
    """(talkers, samples): each voice at unit power, read on through its turns."""
    step = RATE // STEPS
    tracks = np.zeros((len(timing), timing.shape[1] * step), np.float32)
    for track, row, voice in zip(tracks, timing, map(without_pauses, voices), strict=True):
        read = int(rng.integers(len(voice)))
        for start, end in runs_of(row):
            length = (end - start) * step
            fades = signal.windows.tukey(length, min(1, 0.04 * RATE / length))
            words = voice.take(np.arange(length) + read, mode="wrap")
            track[start * step : end * step] = words * fades
            read += length
    return tracks


def without_pauses(voice: Floats) -> Floats:
    """Or a one-word turn might fall into a reader's pause."""
    frames = voice[: len(voice) // (RATE // STEPS) * (RATE // STEPS)].reshape(-1, RATE // STEPS)
    power = np.square(frames).mean(axis=1)
    is_loud = power > power.mean() * 10 ** (_PAUSE_DB / 10)
    kept = frames[ndimage.maximum_filter1d(is_loud, _LONGEST_PAUSE_STEPS)].ravel()
    return np.asarray(kept / kept.std())
