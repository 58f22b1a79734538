"""Synthesise the demo's room: three voices that chant in turns and at once, on two microphones."""

from pathlib import Path

import click
import numpy as np
import soundfile
from scipy import signal

from mdld_sep.core.arrays import Floats
from scripts.rooms.responses import Room
from scripts.rooms.scenes import RATE, in_room

SECONDS = 12
VOICES = {"low": (105, 40), "middle": (165, 95), "high": (235, 140)}  # pitch in Hz, and bearing
VOWELS = ((730, 1090, 2440), (270, 2290, 3010), (300, 870, 2240), (530, 1840, 2480))  # formants
_CENTRE = np.array([2.6, 1.8, 1.3])


def syllable(pitch: float, rng: np.random.Generator) -> Floats:
    """A burst of breath, and a vowel that glides."""
    time = np.arange(round(rng.uniform(0.12, 0.3) * RATE)) / RATE
    hertz = pitch * rng.uniform(0.85, 1.25) * (1 + rng.uniform(-0.6, 0.6) * time)
    pulses = np.diff(np.floor(np.cumsum(hertz) / RATE), prepend=0)
    vowel = np.zeros(len(time))
    for formant in VOWELS[rng.integers(len(VOWELS))]:
        vowel += signal.lfilter(*signal.iirpeak(formant, formant / 110, RATE), pulses)
    breath = np.diff(rng.standard_normal(len(time) + 1)) * np.exp(-time / 0.015)
    return np.asarray(vowel / vowel.std() * signal.windows.tukey(len(time), 0.4) + 0.4 * breath)


def chant(pitch: float, rng: np.random.Generator) -> Floats:
    track = np.zeros(round(rng.uniform(0.1, 0.8) * RATE))
    while len(track) < SECONDS * RATE:
        pause = rng.uniform(0.4, 1.2) if rng.random() < 0.25 else rng.uniform(0.02, 0.1)
        track = np.concatenate([track, syllable(pitch, rng), np.zeros(round(pause * RATE))])
    return track[: SECONDS * RATE]


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    rng, microphones = np.random.default_rng(0), _CENTRE + np.outer([0.15, -0.15], [1, 0, 0])
    room = Room(np.array([5.5, 4.5, 2.8]), 0.25, microphones, np.eye(3)[:2])
    bearings = np.radians([bearing for _, bearing in VOICES.values()])
    places = _CENTRE + 1.1 * np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    scene = in_room(np.array([chant(x, rng) for x, _ in VOICES.values()]), room, places, -45, rng)
    folder.mkdir(parents=True)
    for name, audio in zip(
        [f"{folder.name}_mix", *VOICES], [scene.audio, *scene.images], strict=True
    ):
        soundfile.write(folder / f"{name}.wav", audio, RATE, "PCM_24")


if __name__ == "__main__":
    main()
