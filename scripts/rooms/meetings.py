"""Random meetings: people who lean, turn, walk and change seat, before the recorders they own."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mdld_sep.core.arrays import Floats
from scripts.rooms.conversation import moved, pause_near, swinging
from scripts.rooms.responses import Room, random_room, responses_along
from scripts.rooms.scenes import RATE

Key = TypeVar("Key")
RIGS = {"any": 0.4, "head": 0.16, "crossed": 0.14, "ambisonic": 0.06, "close": 0.12, "ring": 0.12}
MOVES = {"still": 0.14, "lean": 0.28, "walk": 0.2, "seat": 0.2, "bump": 0.18}
_LEAN_POSES, _WALK_POSES = 4, 12
_STRIDE, _NEAREST = 0.09, 0.4  # metres between a stroll's poses, and from them to the microphones
_STROLLS = {"any": 0.38, "pocket": 0.22, "live": 0.4}
_GAPS = {"pocket": (0.03, 0.2), "live": (0.08, 0.35)}  # metres between two omnis


@dataclass(frozen=True, eq=False)
class Layout:
    room: Room
    seats: Floats  # (talkers + 1, 3); the last one is free
    close: bool = False  # whether talkers have microphones of their own


def draw(chances: dict[Key, float], rng: np.random.Generator) -> Key:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def _toward(angles: Floats) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)


def random_layout(rig: str, talkers: int, rng: np.random.Generator) -> Layout:
    """`rig` is one of RIGS."""
    channels = int(rng.choice([2, 3, 4, 6, 8], p=[0.55, 0.15, 0.2, 0.05, 0.05]))
    room, seats = random_room(2 if rig == "head" else channels, talkers + 1, rng)
    while rig == "head" and room.pattern != "head":
        room, seats = random_room(2, talkers + 1, rng)
    if rig in ("any", "head"):
        return Layout(room, seats)
    centre, turn = room.microphones.mean(axis=0), rng.uniform(0, 2 * np.pi)
    slots = (rng.permutation(talkers + 1) + rng.uniform(0.25, 0.75, talkers + 1)) / (talkers + 1)
    angles = turn + (slots - 0.5) * (rng.uniform(2.4, 3.2) if rig == "crossed" else 2 * np.pi)
    reach = rng.uniform(0.55, 1.1) if rig == "close" else rng.uniform(0.6, 1.7)
    seats = centre + _toward(angles) * reach * rng.uniform(0.85, 1.15, (talkers + 1, 1))
    seats[:, 2] += rng.uniform(0, 0.4) + rng.normal(0, 0.05, talkers + 1)
    seats = np.clip(seats, 0.2, room.size - 0.2)
    pressure: Floats | float = rng.uniform(0.4, 0.6)
    if rig == "crossed":
        facing = _toward(turn + np.array([1, -1]) * rng.uniform(0.75, 1.1))
        microphones = centre + facing * rng.choice([0, 0.005, 0.02]) * rng.choice([-1, 1])
    elif rig == "ambisonic":
        microphones, facing = np.tile(centre, (4, 1)), np.eye(3)[[0, 1, 2, 0]]
        pressure = np.array([1.0, 0, 0, 0])
    elif rig == "ring":
        facing = _toward(turn + np.linspace(0, 2 * np.pi, rng.choice([4, 4, 6, 8]), False))
        microphones, pressure = centre + facing * rng.uniform(0.03, 0.1), 1.0
    else:
        owned = seats[: np.clip(talkers + rng.choice([-1, 0, 0, 0, 1]), 2, talkers + 1)]
        facing = (owned - centre) / np.linalg.norm(owned - centre, axis=1, keepdims=True)
        microphones = owned - facing * rng.uniform(0.12, 0.35)
        pressure = float(rng.choice([0.5, 1.0]))
    room = replace(room, microphones=microphones, facing=facing, pattern="cardioid")
    return Layout(replace(room, pressure=pressure), seats, rig == "close")


def strolling_layout(talkers: int, rng: np.random.Generator) -> Layout:
    """Two microphones. People often start anywhere in the room, even in one line."""
    room, seats = random_room(2, talkers + 1, rng)
    room = replace(room, reverberation=min(room.reverberation, rng.uniform(0.15, 0.6)))
    if (setting := draw(_STROLLS, rng)) != "any":
        centre, gap = room.microphones.mean(axis=0), room.microphones[1] - room.microphones[0]
        gap *= rng.uniform(*_GAPS[setting]) / np.linalg.norm(gap)
        room = replace(room, microphones=centre + np.array([-gap, gap]) / 2, pattern="omni")
    if setting == "live":  # reflections outweigh the direct sound
        room = replace(room, reverberation=rng.uniform(0.3, 0.75), directivity=rng.uniform(1, 1.3))
    if setting == "live" or rng.random() < 0.5:
        spots = rng.uniform([0.3, 0.3, 1.1], [*(room.size[:2] - 0.3), 1.9], (50, 3))
        gaps = np.linalg.norm(spots[:, None] - room.microphones, axis=-1).min(axis=1)
        seats = spots[gaps > 1.5 * _NEAREST][: talkers + 1]
    return Layout(room, seats)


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


def _turned(points: Floats, centre: Floats, angles: Floats) -> Floats:
    """(..., 3) points about an upright axis."""
    flat = ((points - centre)[..., 0] + 1j * (points - centre)[..., 1]) * np.exp(1j * angles)
    height = np.broadcast_to((points - centre)[..., 2], flat.shape)
    return np.asarray(centre + np.stack([flat.real, flat.imag, height], axis=-1))


def meeting_images(tracks: Floats, layout: Layout, move: str, rng: np.random.Generator) -> Floats:
    """(talkers, channels, samples) of unit power while each sounds. `move` is one of MOVES.

    The first talker walks or changes seat, and a bump turns the recorder. Others may lean.
    """
    room, samples = layout.room, tracks.shape[1]
    centre, when = room.microphones.mean(axis=0), int(rng.uniform(0.25, 0.75) * samples)
    bump = rng.uniform(0.25, 0.9) * rng.choice([-1, 1]) * (0.25 if layout.close else 1)
    leaning = move == "lean" or (move != "still" and rng.random() < 0.4)
    images = []
    for talker, (track, seat) in enumerate(zip(tracks, layout.seats, strict=False)):
        mouths, course = seat[None], np.zeros(samples, np.float32)
        if leaning:
            way = rng.normal(size=3) * [1, 1, 0.3]
            way *= rng.uniform(0.02, 0.06 if layout.close else 0.14) / np.linalg.norm(way)
            mouths = seat + np.linspace(-1, 1, _LEAN_POSES)[:, None] * way
            course = swinging(samples, rng.uniform(3, 10), rng) * (_LEAN_POSES - 1)
        if move == "walk" and talker == 0:
            mouths, course = _walk(layout, samples, rng)
        elif move == "seat" and talker == 0:
            course[pause_near(track, when) :] += len(mouths)
            mouths = np.concatenate([mouths, mouths - seat + layout.seats[-1]])
        elif move == "bump":
            course[when:] += len(mouths)
            mouths = np.concatenate([mouths, _turned(mouths, centre, np.array(bump))])
        images.append(_image(track, room, mouths, course, rng))
    return np.array(images)


def strolling_images(
    tracks: Floats, layout: Layout, walkers: int, rng: np.random.Generator
) -> Floats:
    """Likewise, but the first `walkers` pace along straight lines, and may pass the others."""
    room, samples, images = layout.room, tracks.shape[1], []
    for talker, (track, seat) in enumerate(zip(tracks, layout.seats, strict=False)):
        mouths, course = seat[None], np.zeros(samples, np.float32)
        if talker < walkers:
            speed = rng.uniform(0.08, 1)
            mouths = _line_from(seat, min(speed * samples / RATE, 3.2), room, rng)
            poses = np.arange(samples, dtype=np.float32) * (speed / _STRIDE / RATE)
            last = max(1, len(mouths) - 1)
            course = (len(mouths) - 1) * np.abs((poses / last + 1) % 2 - 1)
        images.append(_image(track, room, mouths, course, rng))
    return np.array(images)


def _line_from(seat: Floats, metres: float, room: Room, rng: np.random.Generator) -> Floats:
    """The longest of a few lines of poses, each of which ends at a wall or a microphone."""
    lines = []
    for angle in rng.uniform(0, 2 * np.pi, 3):
        line = seat + np.arange(0, metres, _STRIDE)[:, None] * _toward(np.array(angle))
        gaps = np.linalg.norm(line[:, None] - room.microphones, axis=-1).min(axis=1)
        is_free = (gaps > _NEAREST) & np.all((line > 0.15) & (line < room.size - 0.15), axis=1)
        lines.append(line[: max(1, int(np.cumprod(is_free).sum()))])
    return max(lines, key=len)


def _image(
    track: Floats, room: Room, mouths: Floats, course: Floats, rng: np.random.Generator
) -> Floats:
    mouths = np.clip(mouths, 0.1, room.size - 0.1)
    glances = rng.normal(0, 0.4) + np.cumsum(rng.normal(0, 0.3, len(mouths)))
    facings = _turned(room.microphones.mean(axis=0) - mouths, np.zeros(3), glances)
    facings /= np.linalg.norm(facings, axis=1, keepdims=True)
    responses = responses_along(room, mouths, facings, RATE, int(rng.integers(2**31)))
    image = moved(track, responses, course)
    return np.asarray(image * np.sqrt(np.mean(track != 0) / (np.mean(image**2) + 1e-20), dtype="f"))


def _walk(layout: Layout, samples: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The poses and course of the first talker, to and fro on an arc. A lone one goes far."""
    centre, seats = layout.room.microphones.mean(axis=0), layout.seats
    bearings = np.angle((seats - centre)[:, 0] + 1j * (seats - centre)[:, 1])
    gaps = np.angle(np.exp(1j * (bearings[1:-1] - bearings[0])))
    ahead, behind = (np.min(x % (2 * np.pi), initial=3.5) - 0.3 for x in (gaps, -gaps))
    arc = rng.uniform(0.6, 1) * (max(ahead, 0.3) if ahead > behind else -max(behind, 0.3))
    poses = _WALK_POSES * (1 + int(abs(arc) > 1.5))
    mouths = _turned(seats[0], centre, np.linspace(0, arc, poses))
    return mouths, swinging(samples, rng.uniform(12, 40), rng) * (poses - 1)
