"""Talk in one channel to tune on: the sides of real calls, and read voices with real timing."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from mdld_sep.core.arrays import Floats
from mdld_sep.core.timeline.turns import Timeline, timeline_from
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks.people_data import load_talkers
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import STEPS, filled, real_timing

_CALL_SECONDS, _SPEECH_DB, _NOISE = 30, -25, 0.04


@dataclass(frozen=True, eq=False)
class Talk:
    name: str
    audio: Floats  # (samples,)
    rate: int
    turns: Timeline


def _of_sides(name: str, sides: Floats, rate: int) -> Talk:
    """The turns are where each of (sides, samples) is loud."""
    step = rate // 20
    powers = np.square(sides[:, : sides.shape[1] // step * step]).reshape(len(sides), -1, step)
    levels = powers.mean(axis=2)
    speaking = levels > np.quantile(levels, 0.95, axis=1)[:, None] * 10 ** (_SPEECH_DB / 10)
    turns = timeline_from(speaking, step / rate, sides.shape[1] / rate)
    return Talk(name, sides.sum(axis=0), rate, turns)


def calls(folder: Path) -> Iterator[Talk]:
    """Each whole, and its first two half minutes."""
    for path in sorted((folder / "conversation" / "calls").glob("*.flac")):
        audio, rate = read_audio(path)
        sides, size = (audio / audio.std(axis=0)).T, _CALL_SECONDS * rate
        yield _of_sides("calls", sides, rate)
        for start in range(0, min(2 * size, len(audio) - size + 1), size):
            yield _of_sides("calls", sides[:, start : start + size], rate)


def meetings(folder: Path, draws: int) -> Iterator[Talk]:
    """Two to four of `talkers/dev` at one microphone in a room."""
    pool = load_talkers(folder, "dev")
    for seed in range(draws):
        rng, count, seconds = np.random.default_rng(seed), 2 + seed % 3, (30, 30, 60, 120)[seed % 4]
        timing = real_timing(folder, False, seconds, 3, 0, rng)[:count]
        dry = filled(timing, [pool[x] for x in rng.permutation(len(pool))[:count]], rng)
        room, places = random_room(2, count, rng)
        taps = [response(room, place, RATE, rng)[0] for place in places]
        wet = [signal.fftconvolve(*x)[: dry.shape[1]] for x in zip(dry, taps, strict=True)]
        audio, noise = np.sum(wet, axis=0), pink(dry.shape[1], RATE, rng)
        audio = audio / audio.std() + _NOISE * noise / noise.std()
        yield Talk("simulated meetings", audio, RATE, timeline_from(timing, 1 / STEPS, seconds))


def readers(folder: Path) -> Iterator[Talk]:
    for talk in load_talkers(folder, "dev"):
        yield _of_sides("one reader", talk[None], RATE)
