"""Random band and ensemble pieces, composed here and rendered by FluidSynth.

The players of a piece share its tempo and chords. That makes their onsets and partials
collide as they do in real music, which is the hard case for a separator.
"""

import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import resample_poly

RATE = 16_000
PIECE_SECONDS = 6
SLOT_SECONDS = 7  # the spare second lets a piece die away before the next
TICKS_PER_SECOND = 960  # mido's default tempo and resolution
DRUM_CHANNEL = 9
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10))
BAND = ("bass", "chords", "melody", "drums", "arpeggio", "cymbals")
ENSEMBLE = ("low voice", "voice", "voice", "voice", "high voice", "melody")
# General MIDI programs, and the range of the lowest note, for each pitched role.
SUSTAINED = (*range(40, 45), *range(48, 50), *range(52, 55), *range(56, 80), 19, 21, 22)
ROLES = {
    "bass": ((*range(32, 40), 0, 43), (28, 40)),
    "chords": ((*range(0, 8), *range(16, 32), *range(24, 32), *range(48, 52), 89, 90), (40, 60)),
    "arpeggio": ((*range(0, 16), *range(24, 32), *range(24, 29), 45, 46, 104, 105), (43, 66)),
    "melody": ((*range(0, 32), *range(24, 32), *SUSTAINED, *range(80, 88)), (50, 72)),
    "low voice": ((42, 43, 57, 58, 60, 66, 67, 70), (36, 48)),
    "voice": (SUSTAINED, (48, 62)),
    "high voice": (SUSTAINED, (60, 72)),
}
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
            for index, key in enumerate(keys if role == "chords" else [int(rng.choice(keys))]):
                yield Note(time + index * strum, length * legato * ring, key)
        time += length


def part_events(
    role: str, score: Score, rng: np.random.Generator
) -> Iterator[tuple[float, mido.Message]]:
    """One player's timed MIDI messages, with human timing, tuning and dynamics."""
    drums = role in DRUM_KEYS
    channel = DRUM_CHANNEL if drums else 0

    def control(number: int, value: float) -> mido.Message:
        return mido.Message("control_change", channel=channel, control=number, value=int(value))

    program = int(rng.choice(DRUM_KITS if drums else ROLES[role][0]))
    yield 0, mido.Message("program_change", channel=channel, program=program)
    yield 0, control(1, rng.choice([0, 0, int(rng.integers(50))]))  # vibrato
    yield 0, control(91, rng.choice([0, int(rng.integers(100))]))  # reverberation
    yield 0, control(93, rng.choice([0, 0, 0, int(rng.integers(100))]))  # chorus
    sloppiness, loudness = rng.uniform(0, 0.02), rng.uniform(60, 110)
    for note in (drum_notes if drums else pitched_notes)(role, score, rng):
        start = max(0.002, note.start + rng.normal(0, sloppiness))
        velocity = int(np.clip(rng.normal(loudness, 12), 25, 127))
        yield start, mido.Message("note_on", channel=channel, note=note.key, velocity=velocity)
        end = min(start + note.length - 0.005, PIECE_SECONDS + 0.2)
        yield end, mido.Message("note_off", channel=channel, note=note.key)
    drift, bend = rng.choice([0, 40, 120]), rng.normal(0, 200)
    for time in np.arange(0, PIECE_SECONDS, 0.05):
        bend = 0.95 * bend + rng.normal(0, drift) if drift else bend
        yield float(time), mido.Message("pitchwheel", channel=channel, pitch=int(bend))
    yield PIECE_SECONDS + 0.4, control(120, 0)  # all sound off


def render_player(player: int, pieces: int, seed: int, sound_font: Path) -> NDArray[np.float16]:
    """One player's part in every piece, shape (pieces, samples), each with a peak of 1."""
    events = []
    for piece in range(pieces):
        score = random_score(np.random.default_rng([seed, piece]))
        role = (ENSEMBLE if piece % 4 == 0 else BAND)[player]
        part = part_events(role, score, np.random.default_rng([seed, piece, player + 1]))
        events += [(time + piece * SLOT_SECONDS, message) for time, message in part]
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        tick = round(time * TICKS_PER_SECOND)
        track.append(message.copy(time=tick - now))
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "part.mid"), Path(folder, "part.wav")
        mido.MidiFile(tracks=[track]).save(midi)
        # Rendering at twice the rate keeps the synthesiser's aliasing out of the band.
        options = ["-niq", "-O", "float", "-r", str(2 * RATE), "-F", str(wave)]
        subprocess.run(["fluidsynth", *options, sound_font, midi], check=True)
        slots = soundfile.blocks(wave, 2 * RATE * SLOT_SECONDS, dtype="float32", fill_value=0)
        parts = [_finish(slot) for slot, _ in zip(slots, range(pieces), strict=False)]
    return np.stack(parts)


def _finish(slot: NDArray[np.float32]) -> NDArray[np.float16]:
    part = resample_poly(slot.mean(axis=1), 1, 2)[: RATE * PIECE_SECONDS]
    return np.asarray(part / (np.abs(part).max() + 1e-9), dtype=np.float16)


def load_music(cache: Path, pieces: int, seed: int, sound_font: Path) -> NDArray[np.float16]:
    """Pieces of shape (pieces, players, samples), rendered once and kept in `cache`."""
    path = cache / f"music-{seed}-{pieces}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with ThreadPoolExecutor(2) as pool:
            parts = pool.map(lambda p: render_player(p, pieces, seed, sound_font), range(len(BAND)))
            np.save(path.with_suffix(".partial.npy"), np.stack(list(parts), axis=1))
        path.with_suffix(".partial.npy").replace(path)
    music: NDArray[np.float16] = np.load(path, mmap_mode="r")
    return music
