"""Scenes with the sides of real calls, or the timing of real meetings, in a simulated room."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from mdld_sep.core.arrays import Floats
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.people_data import People, image_source_responses, load_talkers
from scripts.rooms.conversation import conversation, moved, pause_near
from scripts.rooms.responses import Room, from_all_round, pink
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import filled, real_timing

MEETINGS = ("timed", "cafe", "interview", "hybrid", "mirrored", "swapped")
_SIZE, _TABLE = np.array([7, 4.5, 2.8]), np.array([3.4, 2.2, 0.8])
_ACROSS, _ALONG, _MOUTH = 0.85, 0.5, 0.4  # metres from the table's middle
_CALLS = ("booking_1", "garage_2", "booking_3", "garage_1", "booking_2")
_GUESTS, _CAFE_DB = 12, 10


@dataclass(frozen=True, eq=False)
class Source:
    """Where scenes take their voices from. Only `test` uses audio that is kept for benchmarks."""

    folder: Path
    part: str = "test"

    def voices(self, count: int, rng: np.random.Generator) -> list[Floats]:
        pool = load_talkers(self.folder, self.part)
        return [pool[index] for index in rng.permutation(len(pool))[:count]]

    def meeting(self, seconds: float, overlap: float, rng: np.random.Generator) -> Floats:
        """(4, samples) at levels within ±6 dB."""
        least = seconds / 15 if overlap else seconds / 75
        timing = real_timing(self.folder, self.part == "test", seconds, least, overlap, rng)
        gains = 10 ** (rng.uniform(-6, 6, (4, 1)) / 20)
        return np.asarray(filled(timing, self.voices(4, rng), rng) * gains, np.float32)

    def call(self, number: int, seconds: float, rng: np.random.Generator) -> Floats:
        """(2, samples), each of unit power."""
        if self.part == "test":
            name = _CALLS[number % len(_CALLS)]
            audio, rate = read_audio(self.folder / "conversation" / "calls" / f"{name}.flac")
            sides = soxr.resample(audio, rate, RATE).T[:, 5 * RATE :][:, : round(seconds * RATE)]
        else:
            sides = conversation(self.voices(2, rng), round(seconds * RATE), rng, 0.5)
        return np.asarray(sides / sides.std(axis=1, keepdims=True), np.float32)


def seats(rng: np.random.Generator) -> Floats:
    """(4, 3) mouths along both sides of the table. The first two face each other."""
    around = [[-_ALONG, -_ACROSS], [-_ALONG, _ACROSS], [_ALONG, -_ACROSS], [_ALONG, _ACROSS]]
    places = _TABLE + np.column_stack([around, np.full(4, _MOUTH)])
    return np.asarray(places + rng.uniform(-0.08, 0.08, (4, 3)))


def before(mouths: Floats, metres: Floats | float) -> Floats:
    """A microphone for each mouth, toward the table."""
    toward = _TABLE - mouths
    return np.asarray(mouths + toward / np.linalg.norm(toward, axis=1, keepdims=True) * metres)


def room_with(microphones: Floats, reverberation: float) -> Room:
    return Room(_SIZE, reverberation, microphones, np.tile([1.0, 0, 0], (len(microphones), 1)))


def images_in(room: Room, dry: Floats, mouths: Floats) -> Floats:
    """(talkers, channels, samples) of people who sit still."""
    responses, still = image_source_responses(room, mouths), np.zeros(dry.shape[1])
    return np.array([moved(x, taps[None], still) for x, taps in zip(dry, responses, strict=True)])


def noise_under(audio: Floats, room: Room, decibels: float, rng: np.random.Generator) -> Floats:
    noise = from_all_round(room, pink(audio.shape[1], RATE, rng), RATE, rng)
    return np.asarray(noise * (audio.std() * 10 ** (-decibels / 20)), np.float32)


def _babble_under(audio: Floats, room: Room, folder: Path, rng: np.random.Generator) -> Floats:
    """Other guests, who all talk without end and are heard from all round."""
    guests = load_speakers(folder)
    chosen = (guests[number] for number in rng.permutation(len(guests))[:_GUESTS])
    babble = np.sum(
        [from_all_round(room, np.resize(x, audio.shape[1]), RATE, rng) for x in chosen], 0
    )
    return np.asarray(babble * (audio.std() / babble.std() * 10 ** (-_CAFE_DB / 20)), np.float32)


def meeting_scene(source: Source, name: str, seed: int, seconds: float | None = None) -> People:
    """One draw of one of MEETINGS, which docs/benchmarks/real.md describes."""
    is_timed = name in ("timed", "cafe")  # the same talk, so that the café's cost shows
    rng = np.random.default_rng([seed, *("timed" if is_timed else name).encode()])
    seconds, mouths = seconds or (90 if name in ("hybrid", "swapped") else 60), seats(rng)
    ring = 0.04 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
    phone = np.array([[-0.07, 0, 0], [0.07, 0, 0]])
    room = room_with(_TABLE + (phone if name in ("interview", "mirrored") else ring), 0.5)
    if is_timed:
        dry = source.meeting(seconds, 0, rng)
    elif name == "interview":
        dry = source.call(seed, seconds, rng)
        mouths = _TABLE + np.array([[-1, 0.2, _MOUTH], [1, -0.1, _MOUTH]])
    else:
        voices = source.voices(4 if name == "hybrid" else 3, rng)
        dry = conversation(voices, round(seconds * RATE), rng, 0.2)
    if name == "hybrid":
        mouths[2:] = _TABLE + np.array([1.2, 0.1, 0.2])
    elif name == "mirrored":
        mouths[1] = mouths[0] * [1, -1, 1] + [0, 2 * _TABLE[1], 0]
    images = images_in(room, dry, mouths[: len(dry)])
    if name == "swapped":
        responses = image_source_responses(room, mouths[:2])
        for talker in (0, 1):
            has_moved = np.arange(dry.shape[1]) >= pause_near(dry[talker], dry.shape[1] // 2)
            images[talker] = moved(dry[talker], responses, 1.0 * (has_moved != talker))
    audio = images.sum(axis=0)
    audio += noise_under(audio, room, 25 if is_timed else 30, rng)
    if name == "cafe":
        audio += _babble_under(audio, room, source.folder, rng)
    peak = np.abs(audio).max() / 0.9
    audio = np.ascontiguousarray(audio.T / peak)
    return People(name, audio, images.swapaxes(1, 2) / peak, RATE, dry)
