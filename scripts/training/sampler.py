"""Notes played on recordings of real drums and instruments."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from mdld_sep.core.arrays import Floats
from scripts.training.composing import PIECE_SECONDS, Note

RATE = 44_100
_DRUM_FILES = {  # by General MIDI key
    36: ("drum_bass_*", "drum_heavy_kick", "bd_*"),
    38: ("drum_snare_*", "sn_*"),
    41: ("drum_tom_lo_*",),
    45: ("drum_tom_mid_*",),
    48: ("drum_tom_hi_*",),
    42: ("drum_cymbal_closed", "drum_cymbal_pedal"),
    46: ("drum_cymbal_open",),
    49: ("drum_splash_*",),
    51: ("drum_cymbal_hard", "drum_cymbal_soft"),
}
HELD_NOTES = {"flute-A4": 69, "oboe-A4": 69, "trumpet-A4": 69, "violin-B3": 59}
HELD_NOTES |= {"soprano-E4": 64, "organ-C3": 48}
_RELEASE_SECONDS = 0.03


@dataclass(frozen=True)
class Samples:
    drums: dict[int, list[Floats]]
    notes: list[tuple[int, Floats]]  # each with its key


def read_mono(path: Path) -> Floats:
    audio: Floats = soundfile.read(path, dtype="float32", always_2d=True)[0].mean(axis=1)
    return np.asarray(audio / np.abs(audio).max())


def load_samples(drums: Path, solo: Path) -> Samples:
    kit = {
        key: [read_mono(x) for name in names for x in sorted(drums.glob(f"{name}.flac"))]
        for key, names in _DRUM_FILES.items()
    }
    if not all(kit.values()):
        raise SystemExit(f"{drums}: not Sonic Pi's samples; set SAMPLES to their folder")
    return Samples(kit, [(k, read_mono(solo / f"sms_{x}.flac")) for x, k in HELD_NOTES.items()])


def play_drums(notes: Iterable[Note], samples: Samples, rng: np.random.Generator) -> Floats:
    kit = {
        key: _at_speed(choices[rng.integers(len(choices))], rng.uniform(0.85, 1.15))
        * 10 ** (rng.normal(0 if key < 42 else -10, 4) / 20)
        for key, choices in samples.drums.items()
    }
    return _placed(((note.start, kit[note.key]) for note in notes), rng)


def play_notes(notes: Iterable[Note], samples: Samples, rng: np.random.Generator) -> Floats:
    key, recording = samples.notes[rng.integers(len(samples.notes))]

    def sound(note: Note) -> Floats:
        speed = 2 ** ((note.key - key + rng.normal(0, 0.08)) / 12)
        held = _at_speed(recording[: int((note.length + _RELEASE_SECONDS) * RATE * speed)], speed)
        return held * np.minimum(1, np.arange(len(held), 0, -1) / (_RELEASE_SECONDS * RATE))

    return _placed(((note.start, sound(note)) for note in notes), rng)


def _at_speed(sound: Floats, speed: float) -> Floats:
    return np.asarray(np.interp(np.arange(0, len(sound), speed), np.arange(len(sound)), sound))


def _placed(sounds: Iterable[tuple[float, Floats]], rng: np.random.Generator) -> Floats:
    track = np.zeros(PIECE_SECONDS * RATE)
    for seconds, sound in sounds:
        place = track[int(max(0, seconds + rng.normal(0, 0.006)) * RATE) :][: len(sound)]
        place += sound[: len(place)] * 10 ** (rng.normal(0, 2.5) / 20)
    return track
