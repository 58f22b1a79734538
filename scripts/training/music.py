"""The pieces as sound: each part is played by FluidSynth, or on recorded samples."""

import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.typing import NDArray

from mdld_sep.core.arrays import Floats
from scripts.training.composing import (
    BAND,
    DRUM_KEYS,
    DRUM_KITS,
    LINE_UPS,
    PIECE_SECONDS,
    ROLES,
    Score,
    notes_of,
    random_score,
)
from scripts.training.effects import compressed, overdriven
from scripts.training.sampler import RATE, Samples, play_drums, play_notes

SLOT_SECONDS = 7  # the spare second lets a piece die away before the next
TICKS_PER_SECOND = 960  # mido's default tempo and resolution
DRUM_CHANNEL = 9


def part_events(
    role: str, score: Score, rng: np.random.Generator
) -> Iterator[tuple[float, mido.Message]]:
    """One player's timed MIDI messages, with human timing, tuning and dynamics."""
    drums = role in (*DRUM_KEYS, "kit")
    channel = DRUM_CHANNEL if drums else 0

    def control(number: int, value: float) -> mido.Message:
        return mido.Message("control_change", channel=channel, control=number, value=int(value))

    program = int(rng.choice(DRUM_KITS if drums else ROLES[role][0]))
    yield 0, mido.Message("program_change", channel=channel, program=program)
    yield 0, control(1, rng.choice([0, 0, int(rng.integers(50))]))  # vibrato
    yield 0, control(91, rng.choice([0, int(rng.integers(100))]))  # reverberation
    yield 0, control(93, rng.choice([0, 0, 0, int(rng.integers(100))]))  # chorus
    sloppiness, loudness = rng.uniform(0, 0.02), rng.uniform(60, 110)
    for note in notes_of(role, score, rng):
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


def render_player(
    player: int, pieces: int, seed: int, sound_font: Path, samples: Samples
) -> NDArray[np.float16]:
    """One player's part in every piece, shape (pieces, samples), each with a peak of 1."""
    events = []
    scores = [random_score(np.random.default_rng([seed, piece])) for piece in range(pieces)]
    roles = [LINE_UPS[piece % len(LINE_UPS)][player] for piece in range(pieces)]
    for piece, (score, role) in enumerate(zip(scores, roles, strict=True)):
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
        options = ["-niq", "-O", "float", "-r", str(RATE), "-F", str(wave)]
        subprocess.run(["fluidsynth", *options, sound_font, midi], check=True)
        slots = soundfile.blocks(wave, RATE * SLOT_SECONDS, dtype="float32", fill_value=0)
        rng = np.random.default_rng([seed, pieces, player])
        parts = [
            _produced(slot[: RATE * PIECE_SECONDS].mean(axis=1), role, score, samples, rng)
            for role, score, slot in zip(roles, scores, slots, strict=False)
        ]
    return np.stack(parts)


def _produced(
    part: Floats, role: str, score: Score, samples: Samples, rng: np.random.Generator
) -> NDArray[np.float16]:
    if role == "kit" and rng.random() < 0.6:
        part = play_drums(notes_of(role, score, rng), samples, rng)
    elif role in ("melody", "voice", "high voice") and rng.random() < 0.2:
        part = play_notes(notes_of(role, score, rng), samples, rng)
    if rng.random() < {"guitar": 0.55, "melody": 0.15, "bass": 0.1}.get(role, 0.03):
        part = overdriven(part, RATE, rng)
    if rng.random() < 0.3:
        part = compressed(part, RATE, rng)
    return np.asarray(part / (np.abs(part).max() + 1e-9), dtype=np.float16)


def load_music(
    cache: Path, pieces: int, seed: int, sound_font: Path, samples: Samples
) -> NDArray[np.float16]:
    """Pieces of shape (pieces, players, samples), rendered once and kept in `cache`."""
    path = cache / f"pieces-{seed}-{pieces}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with ThreadPoolExecutor(2) as pool:
            parts = pool.map(
                lambda p: render_player(p, pieces, seed, sound_font, samples), range(len(BAND))
            )
            np.save(path.with_suffix(".partial.npy"), np.stack(list(parts), axis=1))
        path.with_suffix(".partial.npy").replace(path)
    music: NDArray[np.float16] = np.load(path, mmap_mode="r")
    return music
