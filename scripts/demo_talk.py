"""Synthesise the demo's conversation: three in turns, each with a microphone that hears all."""

from pathlib import Path

import click
import numpy as np
import soundfile

from scripts.demo_room import chant
from scripts.rooms.responses import Room
from scripts.rooms.scenes import RATE, in_room

PEOPLE = {"anna": (210, 1.0), "ben": (110, 0.35), "cleo": (170, 0.6)}  # pitch in Hz, and gain
TURNS = [(0, 4, 0), (3.6, 8, 1), (8.3, 11, 2), (10.5, 14, 0), (14.3, 17, 1), (16.6, 20, 2)]
_CENTRE = np.array([2.6, 2.2, 1.3])


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    rng, pitches = np.random.default_rng(0), [pitch for pitch, _ in PEOPLE.values()]
    dry = np.zeros((len(PEOPLE), round(TURNS[-1][1] * RATE)))
    for start, end, person in TURNS:
        turn = dry[person, round(start * RATE) : round(end * RATE)]
        turn += chant(pitches[person], rng)[: len(turn)]
    bearings = np.radians([0, 120, 240])
    outwards = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    room = Room(np.array([5.5, 4.5, 2.8]), 0.25, _CENTRE + 0.7 * outwards, np.eye(3)[[0, 0, 0]])
    tracks = in_room(dry, room, _CENTRE + 0.85 * outwards, -55, rng).audio.T
    folder.mkdir(parents=True)
    for (name, (_, gain)), track in zip(PEOPLE.items(), tracks, strict=True):
        soundfile.write(folder / f"{name}.wav", gain * track, RATE, "PCM_24")


if __name__ == "__main__":
    main()
