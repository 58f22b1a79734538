"""Scenes for the counter and the joiner: rooms where all talk at once, and meetings."""

from dataclasses import dataclass, replace

import numpy as np
import soxr
from scipy import signal

from mdld_sep.core.arrays import Floats
from scripts.rooms.conversation import conversation
from scripts.rooms.meetings import (
    MOVES,
    RIGS,
    Layout,
    awkwardly_placed,
    draw,
    meeting_images,
    random_layout,
)
from scripts.rooms.responses import from_all_round, pink, response
from scripts.rooms.scenes import RATE, at_once
from scripts.training.lifelike import as_recorded, events, in_a_measured_room, lifelike_talk
from scripts.training.voices import Sounds, birdsong, random_noise, some_of, varied

_SORTS = {"life": 0.36, "meeting": 0.25, "at once": 0.29, "music": 0.04, "tones": 0.06}
_MEASURED = 0.12  # the share of scenes in a measured room
_CAFE = 0.35  # the share of loud noises that are many people's talk
_ALIKE, _NARROW = 0.15, 0.15  # the shares of scenes with one voice for all, and at 8 kHz


@dataclass(frozen=True, eq=False)
class Gathering:
    audio: Floats  # (channels, samples)
    images: Floats  # (sources, channels, samples)
    noise: Floats  # (channels, samples)
    rate: int
    crowded: bool  # whether it stands in for a long recording, with many places
    words: Floats  # (sources, samples) at RATE: dry, and without breaths or knocks


def random_voices(
    pool: list[Floats], count: int, samples: int, rng: np.random.Generator
) -> list[Floats]:
    """At other speeds, but in their own tone colours: people in one room differ no more."""
    tracks, octaves = some_of(pool, count, rng), rng.uniform(-0.12, 0.12, count)
    if rng.random() < _ALIKE:
        tracks, octaves = [tracks[0]] * count, octaves[0] + octaves / 6
    return [
        soxr.resample(np.roll(track, rng.integers(len(track)))[:samples], 2**octave, 1, "LQ")
        for track, octave in zip(tracks, octaves, strict=True)
    ]


def _tracks(sounds: Sounds, sort: str, count: int, rng: np.random.Generator) -> Floats:
    if sort == "life":
        is_clip = rng.random() < 0.3  # one or two voices in a few seconds
        seconds = rng.uniform(4, 14) if is_clip else rng.uniform(15, 55)
        return lifelike_talk(sounds, int(rng.choice([1, 1, 2])) if is_clip else 4, seconds, rng)
    if sort == "meeting":
        samples = round(min(60, 6 * count + rng.exponential(16) + 3) * RATE)
        voices = random_voices(sounds.talkers, count, samples, rng)
        return conversation(voices, samples, rng, rng.choice([0, 0.4]))
    seconds = rng.uniform(4, 12)
    if sort == "tones":  # birds, or a synthesiser, at once or in turns
        pitches = (1500, 3500) if rng.random() < 0.25 else (90, 500)
        tones = [birdsong(seconds, rng, pitches) for _ in range(count)]
        return np.array(tones) if rng.random() < 0.6 else conversation(tones, 6 * count * RATE, rng)
    if sort == "music":
        return np.array(
            [varied(x, seconds, 0.5, rng) for x in some_of(sounds.instruments, count, rng)]
        )
    pool = [*sounds.utterances, *sounds.talkers, *sounds.strangers[int(rng.integers(10)) :: 10]]
    voices = random_voices(pool, count, 14 * RATE, rng)
    return at_once(voices, round(seconds * RATE), rng)


def random_gathering(sounds: Sounds, rng: np.random.Generator) -> Gathering:
    sort, rig = draw(_SORTS, rng), draw(RIGS, rng)
    count = int(rng.choice([1, 2, 3, 4, 5, 6], p=[0.09, 0.25, 0.33, 0.23, 0.06, 0.04]))
    tracks, in_turns = _tracks(sounds, sort, count, rng), sort in ("life", "meeting")
    count, samples = tracks.shape
    if not in_turns and rng.random() < 0.5:
        rig = "any"
    layout = random_layout(rig, count, rng)
    if rig == "any" and rng.random() < 0.5:
        layout = Layout(*awkwardly_placed(layout.room, layout.seats, rng))
    if rng.random() < 0.06:  # a studio, or out of doors
        layout = replace(layout, room=replace(layout.room, reverberation=rng.uniform(0.05, 0.12)))
    moves = sort == "meeting" or (sort in ("life", "at once") and rng.random() < 0.25)
    move = (
        draw(MOVES, rng) if moves else "lean" if sort == "life" and rng.random() < 0.4 else "still"
    )
    words = tracks
    if sort == "life" and rng.random() < 0.5:
        tracks = words + np.array([events(samples, -12, rng) for _ in tracks])
    is_measured = len(layout.room.microphones) == 2 and rng.random() < 2 * _MEASURED
    images = in_a_measured_room(tracks, sounds, rng) if is_measured else None
    images = meeting_images(tracks, layout, move, rng) if images is None else images
    spread_db = 6 if sort == "life" else 4
    images *= np.float32(10) ** (rng.uniform(-spread_db, spread_db, (count, 1, 1)).astype("f") / 20)
    noise = room_noise(sounds, layout, samples, rng.random() < 0.25, rng)
    images, noise = as_recorded(images, noise * images.sum(axis=0).std(), rng)
    gains = 10 ** (rng.normal(0, rng.choice([1, 3]), (images.shape[1], 1)) / 20)
    gains = (gains / np.abs((images.sum(axis=0) + noise) * gains).max()).astype("f")
    images, noise = images * gains, noise.astype("f") * gains
    crowded = in_turns and count >= 3 and rng.random() < 0.2
    if (rate := RATE // 2 if rng.random() < _NARROW else RATE) < RATE:
        images, noise = (signal.resample_poly(x, 1, 2, axis=-1) for x in (images, noise))
    return Gathering(images.sum(axis=0) + noise, images, noise, rate, crowded, words)


def room_noise(
    sounds: Sounds, layout: Layout, samples: int, loud: bool, rng: np.random.Generator
) -> Floats:
    """Relative to the sources: from all round, and at times a fan too."""
    room = layout.room
    all_round = random_noise(sounds, samples / RATE, rng) if loud else pink(samples, RATE, rng)
    if loud and sounds.strangers and rng.random() < _CAFE:
        guests = some_of([*sounds.strangers], int(rng.integers(6, 20)), rng)
        all_round = np.sum([varied(x, samples / RATE, 0.1, rng) for x in guests], axis=0)
        all_round /= all_round.std()
    decibels = rng.uniform(-22, -7) if loud else rng.uniform(-60, -22)
    noise = from_all_round(room, all_round, RATE, rng) * 10 ** (decibels / 20)
    if rng.random() < 0.15:
        steady = [x for x in sounds.noises if np.mean(x**4) < 4.5]
        fan = random_noise(Sounds([], [], [], steady), samples / RATE, rng)
        corner = rng.uniform(0.1, 0.9, 3) * room.size
        heard = signal.oaconvolve(fan[None], response(room, corner, RATE, rng), axes=1)[:, :samples]
        noise += heard / heard.std() * 10 ** (rng.uniform(-22, -3) / 20)
    return np.asarray(noise)
