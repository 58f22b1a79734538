"""Synthesise the demo: eight bars for guitar, bass, drums and flute, panned into stereo."""

from collections.abc import Callable, Iterable
from pathlib import Path

import click
import numpy as np
from scipy import signal

from mdld_sep.core.arrays import Floats
from scripts.mix import panned, write_piece

RATE = 32_000
BEAT = 60 / 112
ANGLES = {"guitar": 15, "drums": 37, "bass": 54, "flute": 76}
# Am, F, C, G, Am, F, E, Am: each a bass note and a guitar voicing, as MIDI notes.
A_MINOR, F_MAJOR = (45, (57, 60, 64, 69)), (41, (53, 60, 65, 69))
C_MAJOR, G_MAJOR, E_MAJOR = (48, (55, 60, 64, 67)), (43, (55, 59, 62, 67)), (40, (52, 59, 64, 68))
BARS = (A_MINOR, F_MAJOR, C_MAJOR, G_MAJOR, A_MINOR, F_MAJOR, E_MAJOR, A_MINOR)
# The tune, as note:beats, with 0 for a rest.
TUNE = """0:2 76:.5 79:.5 81:1 84:1.5 81:.5 77:1.5 0:.5 76:1 79:.5 76:.5 72:1 74:.5 76:.5 74:3 0:1
76:.5 81:.5 83:.5 84:1.5 83:1 81:1.5 77:.5 72:1 77:1 76:1.5 80:.5 83:1 80:1 81:3"""

Note = tuple[float, Floats]  # its start in beats, and its sound


def _clock(seconds: float) -> Floats:
    return np.arange(round(seconds * RATE)) / RATE


def _hertz(note: int) -> float:
    return float(440 * 2 ** ((note - 69) / 12))


def _shaped(sound: Floats, attack: float, release: float) -> Floats:
    time = _clock(len(sound) / RATE)
    return np.asarray(sound * np.minimum(1, np.minimum(time / attack, time[::-1] / release)))


def _noise(seconds: float, low: float, high: float, rng: np.random.Generator) -> Floats:
    band = signal.butter(2, [low, high], "bandpass", fs=RATE, output="sos")
    return np.asarray(signal.sosfilt(band, rng.standard_normal(round(seconds * RATE))))


def plucked(note: int, seconds: float, damping: float, rng: np.random.Generator) -> Floats:
    """A stiff string plucked near one end; its higher partials die away sooner."""
    time, partials = _clock(seconds), np.arange(1, min(30, 9000 // _hertz(note)))[:, None]
    hertz = _hertz(note) * rng.normal(1, 0.001) * partials * np.sqrt(1 + 6e-5 * partials**2)
    levels = np.sin(np.pi * partials * rng.uniform(0.11, 0.17)) / partials**1.4
    decays = np.exp(-time * (1.5 + damping * partials))
    return _shaped((levels * decays * np.sin(2 * np.pi * hertz * time)).sum(axis=0), 0.002, 0.05)


def guitar(rng: np.random.Generator) -> Iterable[Note]:
    for bar, (_, chord) in enumerate(BARS):
        for step, string in enumerate((0, 2, 1, 3, 0, 2, 3, 1)):
            yield 4 * bar + step / 2, rng.uniform(0.6, 1) * plucked(chord[string], 0.9, 0.7, rng)


def bass(rng: np.random.Generator) -> Iterable[Note]:
    for bar, (root, _) in enumerate(BARS):
        for beat, beats, interval in ((0, 1.3, 0), (1.5, 0.4, 0), (2, 1.2, 7), (3.5, 0.4, 0)):
            yield 4 * bar + beat, plucked(root + interval, beats * BEAT, 1.2, rng)


def drums(rng: np.random.Generator) -> Iterable[Note]:
    time = _clock(0.3)
    kick = np.sin(2 * np.pi * np.cumsum(52 + 90 * np.exp(-time / 0.025)) / RATE) * np.exp(
        -time / 0.07
    )
    shell = np.sin(2 * np.pi * 188 * time) * np.exp(-time / 0.03)
    for step in range(8 * len(BARS)):
        hat = _noise(0.3, 6000, 14000, rng) * np.exp(-time / (0.06 if step % 8 == 7 else 0.018))
        yield step / 2, _shaped(hat * (0.2 if step % 2 else 0.3), 0.001, 0.05)
        if step % 8 in (0, 4, 5):
            yield step / 2, _shaped(kick, 0.001, 0.05)
        if step % 4 == 2:
            snares = _noise(0.3, 900, 7000, rng) * np.exp(-time / 0.055)
            yield step / 2, _shaped(0.5 * shell + 0.8 * snares, 0.001, 0.05)


def flute(rng: np.random.Generator) -> Iterable[Note]:
    beat = 0.0
    for word in TUNE.split():
        note, beats = int(word.split(":")[0]), float(word.split(":")[1])
        if note:
            time = _clock(beats * BEAT + 0.04)
            vibrato = np.sin(2 * np.pi * 5.2 * time) * np.minimum(time / 0.5, 1)
            phase = 2 * np.pi * _hertz(note) * np.cumsum(1 + 0.006 * vibrato) / RATE
            tone = np.array([1, 0.4, 0.2, 0.06, 0.03]) @ np.sin(np.arange(1, 6)[:, None] * phase)
            breath = _noise(len(time) / RATE, 1000, 5000, rng) * (0.03 + 0.2 * np.exp(-time / 0.04))
            yield beat, _shaped(tone * (1 + 0.1 * vibrato) + breath, 0.05, 0.09)
        beat += beats


def play(part: Callable[[np.random.Generator], Iterable[Note]], rng: np.random.Generator) -> Floats:
    """One player's track at unit power, with a player's slight unevenness of timing."""
    track = np.zeros(round((4 * len(BARS) * BEAT + 1) * RATE))
    for beat, sound in part(rng):
        start = round((beat * BEAT + rng.uniform(0.05, 0.062)) * RATE)
        track[start : start + len(sound)] += sound
    return np.asarray(track / track.std())


def song_tracks() -> Floats:
    """(players, samples), in the order of ANGLES."""
    rng = np.random.default_rng(0)
    return np.array([play(part, rng) for part in (guitar, drums, bass, flute)])


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    write_piece(folder, list(ANGLES), song_tracks(), panned(list(ANGLES.values())), RATE)


if __name__ == "__main__":
    main()
