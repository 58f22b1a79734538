"""Random rooms to train on, of every size and kind that the product meets."""

from dataclasses import replace

import numpy as np

from mdld_sep.arrays import Floats
from scripts.rooms.responses import Room, random_room
from scripts.rooms.scenes import RATE, Scene, at_once, in_room, in_turns
from scripts.training.mixtures import SPEECH_RATE, Corpus, excerpt, random_sources


def random_voice(corpus: Corpus, rng: np.random.Generator) -> Floats:
    """A speaker at another speed, and with another tone colour."""
    voice, samples = corpus.speech[rng.integers(len(corpus.speech))], 10 * RATE
    span = int(rng.choice([135, 144, 150, 160, 160, 162, 180, 192])) * 1000
    return excerpt(voice, SPEECH_RATE, rng.random(), span, samples, rng).astype(np.float32)


def random_scene(
    corpus: Corpus,
    shape: tuple[int, int],
    seconds: float,
    kind: str,
    rng: np.random.Generator,
) -> Scene:
    """`shape` is (channels, sources), and `kind` "at once", "in turns" or "music"."""
    channels, count = shape
    if kind == "music":
        tracks = random_sources(corpus, count, False, min(seconds, 6), RATE, rng)
        tracks = np.array([np.resize(x, round(seconds * RATE)) for x in tracks])
        tracks += rng.normal(0, 1e-4, tracks.shape)
    else:
        voices = [random_voice(corpus, rng) for _ in range(count)]
        tracks = (in_turns if kind == "in turns" else at_once)(voices, round(seconds * RATE), rng)
    noise_db = rng.uniform(-25, -10) if rng.random() < 0.25 else rng.uniform(-60, -25)
    room, places = random_room(channels, count, rng)
    return in_room(tracks, room, places, noise_db, rng)


def awkwardly_placed(room: Room, places: Floats, rng: np.random.Generator) -> tuple[Room, Floats]:
    """Microphones in tight pairs, and near a table or a wall, whose echo is almost a source."""
    microphones, places = room.microphones.copy(), places.copy()
    if room.pattern == "omni" and rng.random() < 0.4:
        centre = microphones.mean(axis=0)
        if len(microphones) > 2:
            microphones = centre + rng.uniform(-1, 1, microphones.shape) * [1, 1, 0.1]
        gaps = microphones[1::2] - microphones[:-1:2]
        gaps *= rng.uniform(0.02, 0.06) / np.linalg.norm(gaps, axis=1, keepdims=True)
        microphones[1::2] = microphones[:-1:2] + gaps
    if rng.random() < 0.6:
        axis, both = rng.integers(3), np.vstack([microphones, places])
        shift = both[:, axis].min() - rng.uniform(0.05, 0.4)
        microphones[:, axis] -= shift
        places[:, axis] -= shift - rng.uniform(0, 0.4)
    return replace(room, microphones=microphones), places
