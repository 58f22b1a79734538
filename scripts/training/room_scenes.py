"""Scenes for the room network. Each starts from what the locator and `wiener` really gave."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.optimize import linear_sum_assignment

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.networks.loading import Networks
from mdld_sep.separation.room.stages import Plan, Window, separated
from scripts.rooms.conversation import conversation
from scripts.rooms.meetings import (
    MOVES,
    RIGS,
    Layout,
    awkwardly_placed,
    draw,
    meeting_images,
    random_layout,
    strolling_images,
    strolling_layout,
)
from scripts.rooms.responses import random_room
from scripts.rooms.scenes import RATE, at_once
from scripts.training.lifelike import as_recorded, events, in_a_measured_room, lifelike_talk
from scripts.training.people import random_voices, room_noise
from scripts.training.voices import Sounds, birdsong, some_of, varied

SORTS = {
    "life": 0.34,
    "at once": 0.17,
    "array": 0.08,
    "strolling": 0.26,
    "meeting": 0.07,
    "long meeting": 0.04,
    "music": 0.04,
}
_MEASURED = 0.4  # the share of lifelike scenes on two microphones that are in a measured room
_SAMPLES, _LEAST_OVERLAP = 10 * RATE, 2 * RATE


@dataclass(frozen=True, eq=False)
class RoomScene:
    sort: str
    start: Floats  # (rows, channels, samples) that add up to the mixture; a fan's row comes last
    images: Floats  # (sources, channels, samples) in the same order, without the noise


def _overlapping_talk(sounds: Sounds, rng: np.random.Generator) -> Floats:
    """Twice a scene's length. Sweeps are run only where people overlap, so some of them must."""
    while True:
        tracks = lifelike_talk(sounds, int(rng.choice([2, 3, 4])), 2 * _SAMPLES / RATE, rng)
        if _overlaps(tracks).max() >= _LEAST_OVERLAP:
            return tracks


def _overlaps(tracks: Floats) -> Floats:
    """How many samples have two voices, in the part of a scene's length from each sample on."""
    so_far = np.r_[0, np.cumsum((tracks != 0).sum(axis=0) > 1)]
    return np.asarray(so_far[_SAMPLES:] - so_far[:-_SAMPLES])


def _tracks(sounds: Sounds, sort: str, rng: np.random.Generator) -> Floats:
    if sort == "life":
        return _overlapping_talk(sounds, rng)
    if sort == "long meeting":  # it is located whole, and some say nothing in the part that is kept
        voices = random_voices(sounds.talkers, int(rng.choice([2, 3, 3, 4])), 3 * _SAMPLES, rng)
        return conversation(voices, 3 * _SAMPLES, rng, rng.choice([0, 0.5]))
    if sort == "meeting":
        count = int(rng.choice([1, 2, 3, 4], p=[0.15, 0.3, 0.45, 0.1]))
        voices = random_voices(sounds.talkers + sounds.utterances, count, 2 * _SAMPLES, rng)
        while not (tracks := conversation(voices, _SAMPLES, rng, 0.6)).any(axis=1).all():
            pass
        return tracks
    chances = [0.8, 0.2, 0, 0] if sort == "strolling" else [0.25, 0.44, 0.27, 0.04]
    count = int(rng.choice([2, 3, 4, 5], p=chances))
    if sort != "music":
        voices = random_voices(sounds.utterances + 2 * sounds.talkers, count, 2 * _SAMPLES, rng)
        voices = [varied(x, 10, 0.1, rng) if rng.random() < 0.5 else x for x in voices]
        return at_once(voices, _SAMPLES, rng)
    return np.array(
        [
            varied(x, 10, 0.7, rng) if rng.random() < 0.85 else birdsong(10, rng, (60, 2500))
            for x in some_of(sounds.instruments, count, rng)
        ]
    )


def _layout(sort: str, count: int, rng: np.random.Generator) -> Layout:
    if sort == "array":
        return Layout(*random_room(int(rng.choice([3, 4, 4, 4, 6, 6, 8])), count + 1, rng))
    if "meeting" in sort or sort == "life" or rng.random() < 0.2:
        return random_layout(draw(RIGS, rng), count, rng)
    if sort == "strolling":
        return strolling_layout(count, rng)
    room, seats = random_room(2, count + 1, rng)
    return (
        Layout(*awkwardly_placed(room, seats, rng)) if rng.random() < 0.3 else Layout(room, seats)
    )


def _images(
    tracks: Floats, layout: Layout, sounds: Sounds, sort: str, rng: np.random.Generator
) -> Floats:
    if sort == "strolling":
        return strolling_images(tracks, layout, int(rng.choice([1, 2, 2])), rng)
    if sort == "life":
        tracks = tracks + np.array([events(tracks.shape[1], -15, rng) for _ in tracks])
        is_measured = len(layout.room.microphones) == 2 and rng.random() < _MEASURED
        if is_measured and (images := in_a_measured_room(tracks, sounds, rng)) is not None:
            return images
    moves = "meeting" in sort or rng.random() < 0.12
    return meeting_images(tracks, layout, draw(MOVES, rng) if moves else "still", rng)


def _heard(
    tracks: Floats, sounds: Sounds, sort: str, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The images and the noise."""
    layout = _layout(sort, len(tracks), rng)
    images = _images(tracks, layout, sounds, sort, rng)
    # Cases, stands and ears scatter sound near a microphone.
    scatter = rng.normal(0, rng.choice([0, 0.05, 0.12]), (*images.shape[:2], 8)) + np.eye(8)[0]
    images = signal.oaconvolve(images, scatter.astype("f"), axes=2)[..., : tracks.shape[1]]
    images *= 10 ** (rng.uniform(-1, 1, (len(tracks), 1, 1)) * rng.choice([1, 3, 6]) / 20)
    is_loud = len(tracks) == 1 or rng.random() < (0.65 if sort == "meeting" else 0.1)
    noise = room_noise(sounds, layout, tracks.shape[1], is_loud, rng)
    if rng.random() < (0.1 if sort == "long meeting" else 0.25):  # the microphones' own
        noise += rng.standard_normal(noise.shape, np.float32) * 10 ** rng.uniform(-2.5, -1)
    gains = 10 ** (rng.normal(0, 1, (images.shape[1], 1)) / 20)
    noise *= images.sum(axis=0).std()
    if sort == "life":
        images, noise = as_recorded(images, noise, rng)
    gains *= 0.9 / np.abs((images.sum(axis=0) + noise) * gains).max()
    return (images * gains).astype("f"), (noise * gains).astype("f")


def random_scene(
    sounds: Sounds, sort: str, networks: Networks, rng: np.random.Generator
) -> tuple[RoomScene, Floats]:
    """With its dry (sources, samples) tracks. `sort` is one of SORTS."""
    tracks = _tracks(sounds, sort, rng)
    images, noise = _heard(tracks, sounds, sort, rng)
    audio, count = images.sum(axis=0) + noise, len(images)
    changes: dict[str, object] = {"method": "wiener", "mixing": "convolutive", "blocks.threads": 1}
    changes["room.again_frames_ms"] = mdld_sep.load_settings().room.again_frames_ms[:1]
    settings = mdld_sep.load_settings(None, changes | {"learned.weights": str(networks.folder)})
    with collect_warnings():
        model = mdld_sep.fit(audio.T, RATE, count, settings=settings)
    assert isinstance(model, mdld_sep.RoomModel)
    first = rng.integers(audio.shape[1] - _SAMPLES + 1)
    if sort == "life":
        first = _overlaps(tracks).argmax()
    audio, images, tracks = (x[..., first : first + _SAMPLES] for x in (audio, images, tracks))
    start = separated(
        Window(audio, np.arange(len(audio)), RATE), Plan(model, settings, networks, [])
    ).images
    likeness = start[:count].reshape(count, -1) @ images.reshape(count, -1).T
    order = linear_sum_assignment(likeness, maximize=True)[1]
    return RoomScene(sort, start, images[order]), tracks[order]


def stored_scene(sounds: Sounds, seed: list[int], networks: Networks, path: Path) -> RoomScene:
    """Made when it is first drawn, and then kept, since that takes as long as ten sweeps."""
    if not path.exists():
        rng = np.random.default_rng(seed)
        scene = random_scene(sounds, draw(SORTS, rng), networks, rng)[0]
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(
            partial,
            sort=scene.sort,
            start=scene.start.astype("f2"),
            images=scene.images.astype("f2"),
        )
        partial.replace(path)
    with np.load(path) as stored:
        return RoomScene(str(stored["sort"]), *(stored[x].astype("f") for x in ("start", "images")))
