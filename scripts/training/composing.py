"""Random band and ensemble pieces, as notes.

The players of a piece share its tempo and chords. That makes their onsets and partials
collide as they do in real music, which is the hard case for a separator.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

PIECE_SECONDS = 6
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10))
BAND = ("bass", "chords", "melody", "drums", "arpeggio", "cymbals")
ROCK = ("bass", "guitar", "melody", "kit", "chords", "guitar")
ENSEMBLE = ("low voice", "voice", "voice", "voice", "high voice", "melody")
# General MIDI programs, and the range of the lowest note, for each pitched role.
SUSTAINED = (*range(40, 45), *range(48, 50), *range(52, 55), *range(56, 80), 19, 21, 22)
ROLES = {
    "bass": ((*range(32, 40), 0, 43), (28, 40)),
    "chords": ((*range(0, 8), *range(16, 32), *range(24, 32), *range(48, 52), 89, 90), (40, 60)),
    "guitar": ((*range(24, 31), 25, 27, 27), (40, 55)),
    "arpeggio": ((*range(0, 16), *range(24, 32), *range(24, 29), 45, 46, 104, 105), (43, 66)),
    "melody": ((*range(0, 32), *range(24, 32), *SUSTAINED, *range(80, 88)), (50, 72)),
    "low voice": ((42, 43, 57, 58, 60, 66, 67, 70), (36, 48)),
    "voice": (SUSTAINED, (48, 62)),
    "high voice": (SUSTAINED, (60, 72)),
}
CHORDAL = ("chords", "guitar")
LINE_UPS = (ENSEMBLE, ROCK, BAND, ROCK, BAND)
GROOVES = (  # kick and snare, in sixteenths
    ("x-------x-------", "----x-------x---"),
    ("x-----x-x-------", "----x-------x---"),
    ("x-------x-x-----", "----x-------x---"),
    ("x---x---x---x---", "----x-------x---"),
    ("x--x--x---x--x--", "----x--x-x--x---"),
    ("x---x-x-x---x-x-", "--x---x---x---x-"),
    ("--------x-------", "--------x-------"),
)
DRUM_KITS = (0, 8, 16, 24, 25, 32, 40)
DRUM_KEYS = {
    "drums": ((35, 36), (37, 38, 39, 40), (41, 43, 45, 47, 48, 42, 42, 51, 63, 64)),
    "cymbals": ((42, 44, 69, 70), (42, 46, 54), (49, 51, 53, 56, 57, 59, 60, 75)),
}


@dataclass(frozen=True)
class Note:
    start: float  # seconds
    length: float
    key: int


@dataclass(frozen=True)
class Score:
    """What the players of one piece agree on."""

    beat: float  # seconds
    scale: tuple[int, ...]  # pitch classes
    chord_seconds: float
    degrees: tuple[int, ...]

    def keys(self, time: float, lowest: int, *, in_chord: bool) -> list[int]:
        """The keys of the current chord, or of the scale, in the 17 semitones from `lowest`."""
        degree = self.degrees[int(time / self.chord_seconds + 1e-6) % len(self.degrees)]
        classes = [self.scale[(degree + step) % 7] for step in (0, 2, 4)]
        allowed = classes if in_chord else self.scale
        return [key for key in range(lowest, lowest + 17) if key % 12 in allowed]


def random_score(rng: np.random.Generator) -> Score:
    tonic, beat = int(rng.integers(12)), 60 / rng.uniform(60, 160)
    scale = tuple((tonic + step) % 12 for step in SCALES[rng.integers(len(SCALES))])
    return Score(beat, scale, beat * rng.choice([1, 2, 4, 4]), tuple(rng.integers(7, size=8)))


def drum_notes(role: str, score: Score, rng: np.random.Generator) -> Iterator[Note]:
    for keys in DRUM_KEYS[role]:
        key, step = int(rng.choice(keys)), score.beat * rng.choice([0.25, 0.5, 0.5, 1])
        pattern = rng.random(8) < rng.uniform(0.2, 0.9)
        for index, start in enumerate(np.arange(0, PIECE_SECONDS, step)):
            if pattern[index % 8]:
                yield Note(float(start), step, key)


def pitched_notes(role: str, score: Score, rng: np.random.Generator) -> Iterator[Note]:
    lowest = int(rng.integers(*ROLES[role][1]))
    chorale = "voice" in role
    beats = [0.5, 1, 1, 1, 2] if chorale else rng.choice([0.25, 0.5, 0.5, 1, 1, 2, 4], size=3)
    legato = 1.0 if chorale else rng.choice([0.5, 0.8, 1.0, 1.0])
    ring = rng.uniform(1, 4) if role == "arpeggio" else 1.0
    strum, rests = rng.choice([0, 0.008, 0.02]), rng.uniform(0, 0.08 if chorale else 0.25)
    time = 0.0
    while time < PIECE_SECONDS:
        length = score.beat * float(rng.choice(beats))
        passing = role in ("melody", "bass") and rng.random() < 0.4
        keys = score.keys(time, lowest, in_chord=not passing)
        if rng.random() > rests:
            for index, key in enumerate(keys if role in CHORDAL else [int(rng.choice(keys))]):
                yield Note(time + index * strum, length * legato * ring, key)
        time += length


def kit_notes(score: Score, rng: np.random.Generator) -> Iterator[Note]:
    """A drummer's groove on the whole kit, with a fill at the end of some bars."""
    kick, snare = GROOVES[rng.integers(len(GROOVES))]
    cymbal, every = int(rng.choice([42, 42, 42, 46, 51])), int(rng.choice([1, 2, 2, 2, 4]))
    step, swing, fill = score.beat / 4, rng.choice([0, 0, 0, 0.66]), False
    for index in range(int(PIECE_SECONDS / step)):
        place, start = index % 16, (index + swing * (index % 4 == 2)) * step
        if place == 0:
            if fill or rng.random() < 0.15:
                yield Note(start, score.beat, 49)
            fill = rng.random() < 0.25
        if fill and place >= 12:
            yield Note(start, step, int(rng.choice([38, 38, 41, 45, 48])))
            continue
        for key, pattern in ((36, kick), (38, snare)):
            if pattern[place] == "x" or rng.random() < 0.03:
                yield Note(start, step, key)
        if place % every == 0:
            yield Note(start, step, 46 if cymbal == 42 and rng.random() < 0.08 else cymbal)


def notes_of(role: str, score: Score, rng: np.random.Generator) -> Iterator[Note]:
    if role == "kit":
        return kit_notes(score, rng)
    return (drum_notes if role in DRUM_KEYS else pitched_notes)(role, score, rng)
