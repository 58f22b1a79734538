"""What sounds in the training rooms: voices, instruments and noises, all at 16 kHz."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from scipy import fft

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.recording.files.reading import read_audio
from scripts.rooms.noises import load_noises
from scripts.rooms.responses import pink
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import meeting_timings
from scripts.training.mixtures import excerpt


@dataclass(frozen=True)
class Sounds:
    utterances: list[Floats]  # one a speaker, and none of them among the `talkers`
    talkers: list[Floats]  # a minute or more of each
    instruments: list[Floats]
    noises: list[Floats]
    strangers: Sequence[Floats] = ()  # a few seconds each of very many, on their own microphones
    rooms: Sequence[
        Sequence[Floats]
    ] = ()  # measured: each one's (2, taps) from distinct directions
    timings: Sequence[Masks] = ()  # of real meetings, each (speakers, steps)


def load_sounds(audio: Path, part: str) -> Sounds:
    """`part` is train or dev. The latter has its own speakers, and every fifth solo."""

    def read(paths: list[Path]) -> list[Floats]:
        if not paths:
            raise SystemExit(
                f"{audio}: a folder of training audio is empty; AUDIO names the folder"
            )
        return [
            soxr.resample(x[:, 0], rate, RATE).astype("f") for x, rate in map(read_audio, paths)
        ]

    talkers = sorted((audio / "talkers" / part).glob("*.ogg"))
    names = {path.stem.split("_")[0] for path in (audio / "talkers").glob("*/*")}
    others = sorted((audio / "speech" / part).glob("*.flac"))
    solos = enumerate(sorted((audio / "solo").glob("*.flac")))
    return Sounds(
        read([path for path in others if path.stem.split("-")[0] not in names]),
        read(talkers),
        read([path for number, path in solos if (number % 5 == 2) == (part == "dev")]),
        load_noises(audio, held_out=False),
        read(sorted((audio / "voices" / part).iterdir())),
        _measured_rooms(audio / "responses" / "air"),
        meeting_timings(audio, held_out=False),
    )


def _measured_rooms(folder: Path) -> list[list[Floats]]:
    """Only the stairway was measured from several directions, which are taken 30° apart."""
    rooms: dict[object, list[Floats]] = {}
    for path in sorted(folder.glob("*.flac")):
        name, *numbers = path.stem.split("_")
        key = (numbers[1], int(numbers[2]) % 30) if name == "stairway" else path.stem
        rooms.setdefault(key, []).append(read_audio(path)[0].T.astype("f"))
    return list(rooms.values())


def varied(track: Floats, seconds: float, octaves: float, rng: np.random.Generator) -> Floats:
    """A stretch of unit power, at a speed up to `octaves` off and with another tone colour."""
    samples = int(fft.next_fast_len(round(seconds * RATE), real=True))
    span = int(fft.next_fast_len(int(samples * 2 ** rng.uniform(-octaves, octaves)), real=True))
    whole = excerpt(track, RATE, rng.random(), span, samples, rng)
    return whole[: round(seconds * RATE)].astype(np.float32)


def some_of(pool: list[Floats], count: int, rng: np.random.Generator) -> list[Floats]:
    return [pool[index] for index in rng.choice(len(pool), count, replace=count > len(pool))]


def random_noise(sounds: Sounds, seconds: float, rng: np.random.Generator) -> Floats:
    """Steady noise of any colour, at times with a hum; a recorded noise; or both."""
    samples = round(seconds * RATE)
    steady = varied(pink(2 * samples, RATE, rng, rng.uniform(0, 1)), seconds, 0, rng)
    if rng.random() < 0.15:
        phases = 2 * np.pi * rng.uniform(45, 200) * np.arange(samples) / RATE
        steady += rng.exponential(0.4, 6) @ np.sin(np.arange(1, 7)[:, None] * phases)
    if rng.random() < 0.35:
        return steady
    recorded = varied(some_of(sounds.noises, 1, rng)[0], seconds, 0.6, rng)
    return np.asarray(recorded + steady * np.float32(10 ** rng.uniform(-2, 0)))


def birdsong(
    seconds: float, rng: np.random.Generator, pitches: tuple[float, float] = (1500, 5500)
) -> Floats:
    """Whistles that sweep and trill. Low ones have overtones, and are more like a synthesiser."""
    track, start, pitch = np.zeros(round(seconds * RATE), np.float32), 0, rng.uniform(*pitches)
    partials = np.arange(1, 2 if pitch > 1000 else rng.integers(5, 25))[:, None]
    while start < len(track):
        time = np.arange(min(int(rng.uniform(0.04, 0.4) * RATE), len(track) - start)) / RATE
        bends = rng.normal(0, 1) * time + rng.uniform(0, 0.1) * np.sin(rng.uniform(50, 400) * time)
        hertz = pitch * 2 ** (bends if pitch > 1000 else bends / 2 + rng.normal(0, 0.4))
        waves = np.sin(2 * np.pi * partials * np.cumsum(hertz) / RATE) * (partials * hertz < 7500)
        sound = (waves / partials**0.7).sum(axis=0) + rng.normal(
            0, 0.05 * (pitch < 1000), len(time)
        )
        track[start : start + len(time)] = sound * np.hanning(len(time))
        start += len(time) + int(rng.exponential(0.25) * RATE)
    return np.asarray(track / (track.std() + 1e-9))
