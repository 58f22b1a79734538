"""Scenes of people. Their rooms are measured, or simulated by pyroomacoustics: never by us."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyroomacoustics as pra
from scipy import signal

from mdld_sep.core.arrays import Floats
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks.room_data import measured
from scripts.rooms.conversation import conversation, moved, pause_near, swinging
from scripts.rooms.noises import load_noises
from scripts.rooms.responses import Room, from_all_round, pink
from scripts.rooms.scenes import RATE, Scene, at_once

MOVING = ("sway", "walk", "seat", "turned", "podcast", "array")
AT_ONE_SPOT = ("xy", "ambisonic")
_SIZE, _TABLE = np.array([5.5, 4.3, 2.7]), np.array([2.6, 2.05, 1.0])
_EARS = np.array([[-0.0875, 0, 0], [0.0875, 0, 0]])
_LEANS = np.linspace(-0.04, 0.04, 5)
_PACES = np.linspace(-1.2, 1.2, 35)  # metres along a walker's line
_EARLY_SAMPLES = RATE // 20
_ORDERS_A_SECOND = 70  # of reflections, for each second of reverberation: they end 35 dB down


@dataclass(frozen=True, eq=False)
class People(Scene):
    dry: Floats | None = None  # (talkers, samples)
    early: Floats | None = None  # the images with just the first 50 ms of each response


@dataclass(frozen=True, eq=False)
class _Staging:
    room: Room  # only its microphones count, for the noise
    responses: list[Floats]  # for each talker, (poses, channels, taps)
    courses: list[Floats]  # for each talker, the pose at each sample


@functools.cache
def load_talkers(folder: Path, part: str) -> list[Floats]:
    return [read_audio(x)[0][:, 0] for x in sorted((folder / "talkers" / part).iterdir())]


def people_scene(
    folder: Path,
    name: str,
    seed: int,
    *,
    talkers: str = "test",
    seconds: float = 60,
    noise: tuple[str, float] | None = None,
    reverberation: float | None = None,
    early: bool = False,
) -> People:
    """One draw of a scene that docs/benchmarks/ describes. `noise` is pink or real, and dB."""
    rng, pool = np.random.default_rng([seed, *name.encode()]), load_talkers(folder, talkers)
    count = {"array": 4, "table": 4, "pairs": 2, "walkers": 2}.get(name, 3)
    voices = [pool[index] for index in rng.permutation(len(pool))[:count]]
    is_brief = seconds < 15  # too short for everyone to get a turn
    dry = (at_once if is_brief or name == "walkers" else conversation)(
        voices, round(seconds * RATE), rng
    )
    if name in MOVING[:4]:
        staging = _before_the_head(folder, name, dry, rng)
    elif name == "phones":
        taps = [measured(folder, "hall", x + 1)[None, ::2, :RATE] for x in rng.permutation(4)[:3]]
        staging = _Staging(_omnis(np.eye(3) * 2), taps, [np.zeros(dry.shape[1])] * 3)
    elif name == "walkers":
        staging = _walking(dry.shape[1], rng)
    else:
        staging = _simulated(name, dry.shape, reverberation, rng)
    images = np.array([*map(moved, dry, staging.responses, staging.courses)])
    gains = np.sqrt((dry != 0).mean(axis=1) / np.square(images).mean(axis=(1, 2)))[:, None, None]
    audio = (images := images * gains.astype("f")).sum(axis=0)
    usual = {"array": -20, "pairs": rng.uniform(-30, -20)}.get(name, rng.uniform(-35, -30))
    kind, decibels = noise or ("white" if name == "pairs" else "pink", usual)
    audio += _noise(folder, kind, staging.room, dry.shape[1], rng) * (
        audio.std() * 10 ** (decibels / 20)
    )
    peak, firsts = np.abs(audio).max() / 0.9, None
    if early:
        parts = map(moved, dry, map(_first_50_ms, staging.responses), staging.courses)
        firsts = (np.array(list(parts)) * gains / peak).swapaxes(1, 2)
    audio = np.ascontiguousarray(audio.T / peak)
    return People(name, audio, images.swapaxes(1, 2) / peak, RATE, dry, firsts)


def _first_50_ms(responses: Floats) -> Floats:
    arrivals = np.abs(responses).argmax(axis=2, keepdims=True)
    return np.asarray(responses * (np.arange(responses.shape[2]) < arrivals + _EARLY_SAMPLES))


def _noise(folder: Path, kind: str, room: Room, samples: int, rng: np.random.Generator) -> Floats:
    if kind == "white":
        return rng.standard_normal((len(room.microphones), samples), np.float32)
    if kind == "pink":
        return from_all_round(room, pink(samples, RATE, rng), RATE, rng)
    noises = load_noises(folder, held_out=True)
    return from_all_round(room, np.resize(noises[rng.integers(len(noises))], samples), RATE, rng)


def _omnis(microphones: Floats) -> Room:
    return Room(_SIZE, 0.4, microphones, np.tile([1.0, 0, 0], (len(microphones), 1)))


def _before_the_head(folder: Path, name: str, dry: Floats, rng: np.random.Generator) -> _Staging:
    samples = dry.shape[1]
    degrees = np.tile([[-60.0], [-10.0], [40.0]], samples)
    if name == "sway":
        degrees += [10 * swinging(samples, rng.uniform(4, 9), rng) - 5 for _ in dry]
    elif name == "walk":
        degrees[2] = 19 + 66 * swinging(samples, 25, rng)
    elif name == "seat":
        degrees[0, pause_near(dry[0], samples // 2) :] = 85
    else:
        degrees[:, samples // 2 :] += 30
    spans = [range(int(x.min() // 5) * 5, int(np.ceil(x.max() / 5)) * 5 + 1, 5) for x in degrees]
    responses = [np.array([measured(folder, "head", x) for x in span]) for span in spans]
    courses = [(x - span[0]) / 5 for x, span in zip(degrees, spans, strict=True)]
    return _Staging(_omnis(_EARS), responses, courses)


def _toward(degrees: Any) -> Floats:
    radians = np.radians(degrees)
    return np.stack([np.cos(radians), np.sin(radians), 0 * radians], axis=-1)


def _simulated(
    name: str, shape: tuple[int, int], reverberation: float | None, rng: np.random.Generator
) -> _Staging:
    count, samples = shape
    around = _toward(rng.uniform(0, 360) + 360 / count * (np.arange(count) + rng.random(count) / 3))
    seats = _TABLE + 1.1 * around + [0, 0, 0.2]
    if name == "podcast":
        room, seats = _omnis(_TABLE + 0.45 * around), _TABLE + 0.7 * around
    elif name in ("array", "table"):  # the latter has sixteen microphones, and nobody leans
        ring = np.arange(0, 360, 90 if name == "array" else 22.5)
        room = _omnis(_TABLE + _toward(ring) * (0.05 if name == "array" else 0.15))
        room = replace(room, reverberation=0.5)
    elif name == "xy":
        room = Room(
            _SIZE, 0.4, np.tile(_TABLE, (2, 1)), _toward([45, -45]), "cardioid", pressure=0.5
        )
        slack = np.sort(rng.uniform(0, 80, 3))  # at least 30° apart
        seats = _TABLE + 1.1 * _toward(slack + np.array([-70, -40, -10])) + [0, 0, 0.2]
    elif name == "ambisonic":
        room = Room(_SIZE, 0.4, np.tile(_TABLE, (4, 1)), np.eye(3)[[0, 1, 2, 0]], "cardioid")
        room = replace(room, pressure=np.array([1.0, 0, 0, 0]))
    else:
        centre = np.array([4, 3, 1.5]) + rng.uniform(-0.2, 0.2, 3)
        room = _omnis(centre + 0.1 * _toward(np.arange(0, 360, 60)))
        room = replace(room, size=np.array([8.0, 6, 3]), reverberation=rng.uniform(0.2, 0.5))
        seats = centre + _toward(rng.uniform(0, 360, 2)) * rng.uniform(1, 2, (2, 1))
    room = replace(room, reverberation=reverberation or room.reverberation)
    leans = _LEANS if name in ("podcast", "array") else np.zeros(1)
    poses = [seat + leans[:, None] * _toward(rng.uniform(0, 360)) for seat in seats]
    courses = [swinging(samples, rng.uniform(4, 9), rng) * (len(leans) - 1) for _ in seats]
    return _Staging(room, [image_source_responses(room, x) for x in poses], courses)


def _walking(samples: int, rng: np.random.Generator) -> _Staging:
    """Two who pace up and down on either side of a recorder, and so pass each other's bearings."""
    room = _omnis(_TABLE + _toward(rng.uniform(0, 360) + np.array([0, 180])) * 0.05)
    room, responses, courses = replace(room, reverberation=rng.uniform(0.2, 0.4)), [], []
    for side in (-1, 1):
        middle = _TABLE + np.array([rng.uniform(-0.5, 0.5), side * rng.uniform(0.9, 1.5), 0.6])
        poses = middle + _PACES[:, None] * _toward(rng.uniform(-20, 20))
        responses.append(image_source_responses(room, poses))
        period = 2 * np.ptp(_PACES) / rng.uniform(0.2, 0.7)
        courses.append(swinging(samples, period, rng) * (len(poses) - 1))
    return _Staging(room, responses, courses)


def image_source_responses(room: Room, sources: Floats) -> Floats:
    """(sources, channels, taps), without the rumble that images add up to at 0 Hz."""
    absorption, _ = pra.inverse_sabine(room.reverberation, room.size)
    order = round(_ORDERS_A_SECOND * room.reverberation)
    box = pra.ShoeBox(room.size, fs=RATE, materials=pra.Material(absorption), max_order=order)
    pressures = np.broadcast_to(room.pressure, len(room.microphones))
    patterns = [
        pra.directivities.CardioidFamily(facing, float(pressure))
        for facing, pressure in zip(room.facing, pressures, strict=True)
    ]
    box.add_microphone_array(room.microphones.T, patterns if room.pattern == "cardioid" else None)
    for source in sources:
        box.add_source(source)
    box.compute_rir()
    taps = min(RATE, *(len(each) for row in box.rir for each in row))
    responses = np.array([[each[:taps] for each in row] for row in box.rir]).swapaxes(0, 1)
    return np.asarray(
        signal.sosfilt(signal.butter(2, 50, "high", fs=RATE, output="sos"), responses)
    )
