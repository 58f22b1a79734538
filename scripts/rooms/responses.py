"""Impulse responses of a box-shaped room.

Early reflections are image sources. The tail is plane waves from random directions, with the
energy that the images would have: as diffuse, and far quicker than following them all.
"""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft, signal

from mdld_sep.core.arrays import Floats

SOUND_SPEED = 343.0
_EARLY_SECONDS, _LONGEST_SECONDS = 0.05, 0.8
_TAIL_WAVES = 12_000  # in a second
_OVERSAMPLING = 8
_CORNER_HZ = 1250  # between the two bands, where a head begins to cast its shadow
_LOWEST_HZ = 80  # images all add up at 0 Hz, which no real source or wall allows
_DIFFUSE_WAVES, _DIFFUSE_SECONDS = 48, 0.128
_LEAD_SECONDS = 0.002  # room for the ringing before the first arrival


@dataclass(frozen=True, eq=False)
class Room:
    size: Floats  # (3,), in metres
    reverberation: float  # seconds for 60 dB
    microphones: Floats  # (channels, 3)
    facing: Floats  # (channels, 3) unit vectors, which omnis ignore
    pattern: Literal["omni", "cardioid", "head"] = "omni"
    damping: float = 1.0  # the treble's reverberation time over the bass's
    directivity: float = 1.0  # of the treble of a source, which faces the microphones
    pressure: Floats | float = 0.55  # of each "cardioid": 1 is an omni, and 0 a figure of eight

    def pickup(self, cosines: Floats) -> Floats:
        """The gains of first-order microphones for (channels, waves) angles off their axes."""
        pressure = np.reshape(self.pressure if self.pattern == "cardioid" else 1.0, (-1, 1))
        return np.asarray(pressure + (1 - pressure) * cosines)


def response(room: Room, source: Floats, rate: int, rng: np.random.Generator) -> Floats:
    """(channels, taps) from a source at (3,)."""
    places, gains, _ = _arrivals(room, source, rng)
    treble = np.full(len(gains), room.directivity**-0.5)
    treble[0] = 1
    return _rendered(room, places, gains, treble, rate)


def responses_along(room: Room, mouths: Floats, facings: Floats, rate: int, seed: int) -> Floats:
    """(poses, channels, taps) from one talker at (poses, 3) places, with unit vectors to face.

    All poses hear the same walls and the same tail, whose waves shift as the mouth moves.
    """
    centre, found = room.microphones.mean(axis=0), []
    for mouth, facing in zip(mouths, facings, strict=True):
        places, gains, mirrors = _arrivals(room, mouth, np.random.default_rng(seed))
        ranges = np.linalg.norm(places - centre, axis=1, keepdims=True)
        leaving, early = (centre - places) / ranges, len(mirrors)
        leaving[:early] *= mirrors
        leaving[early:] = np.roll(leaving[early:], 1, axis=0)  # unrelated to where they arrive from
        places[early:] += (
            (centre - places[early:])
            / ranges[early:]
            * (leaving[early:] @ (mouth - mouths[0]))[:, None]
        )
        treble = 1 - (1 - 1 / room.directivity) * (1 - leaving @ facing) / 2
        found.append(_rendered(room, places, gains, treble, rate))
    taps = min(each.shape[1] for each in found)
    return np.array([each[:, :taps] for each in found])


def _rendered(room: Room, places: Floats, gains: Floats, treble: Floats, rate: int) -> Floats:
    """(channels, taps) of waves from (waves, 3) places. `treble` is the source's gain for each."""
    offsets = places - room.microphones[:, None]
    distances = np.linalg.norm(offsets, axis=-1)
    cosines = np.einsum("cnk,ck->cn", offsets, room.facing) / distances
    seconds, low = distances / SOUND_SPEED, gains / distances
    high = low * 10 ** (-3 * seconds / room.reverberation * (1 / room.damping - 1))
    low, high = low * room.pickup(cosines), high * treble * room.pickup(cosines)
    if room.pattern == "head":  # the sphere of Brown and Duda (1998)
        angles, radius = np.arccos(np.clip(cosines, -1, 1)), _head_radius(room)
        high *= 1.05 + 0.95 * np.cos(angles * 1.2)
        seconds += np.where(cosines < 0, angles - np.pi / 2 + cosines, 0) * radius / SOUND_SPEED
    seconds += _LEAD_SECONDS - seconds.min()
    taps = int(fft.next_fast_len(int((seconds.max() + 0.005) * rate), real=True))
    slots = np.rint(seconds * rate * _OVERSAMPLING).astype(int)

    def spectrum(heights: Floats) -> Floats:
        trains = [np.bincount(*x, taps * _OVERSAMPLING) for x in zip(slots, heights, strict=True)]
        return np.asarray(fft.rfft(np.array(trains, np.float32))[:, : taps // 2 + 1])

    turning = 1j * fft.rfftfreq(taps, 1 / rate)
    bass = 1 / (1 + turning / _CORNER_HZ)
    whole = spectrum(low) * bass + spectrum(high) * (1 - bass)
    return np.asarray(fft.irfft(whole * (turning / (turning + _LOWEST_HZ)) ** 2, taps), "f")


def _head_radius(room: Room) -> float:
    return float(np.linalg.norm(room.microphones[0] - room.microphones[1]) / 2)


def _arrivals(
    room: Room, source: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The (waves, 3) places that sound seems to come from, the source first, and their gains.

    Last come the (image sources, 3) signs by which the walls have mirrored the early ones.
    """
    volume, centre = room.size.prod(), room.microphones.mean(axis=0)
    surface = 2 * volume * (1 / room.size).sum()
    reflection = np.exp(-0.0805 * volume / surface / room.reverberation)  # Eyring's formula
    reach = _EARLY_SECONDS * SOUND_SPEED
    spans = [range(-int(reach / side) - 1, int(reach / side) + 2) for side in room.size]
    cells = np.array(sorted(itertools.product(*spans), key=any))
    images = cells * room.size + np.where(cells % 2, room.size - source, source)
    bounces = np.abs(cells).sum(axis=1)
    images += rng.normal(0, 0.03, images.shape) * (bounces > 0)[:, None]  # no wall is quite true
    gains = reflection**bounces * rng.uniform(0.6, 1.35, len(cells)) ** (bounces > 0)
    early = np.linalg.norm(images - centre, axis=1) < reach

    end = float(np.clip(room.reverberation, 2 * _EARLY_SECONDS, _LONGEST_SECONDS))
    times = rng.uniform(_EARLY_SECONDS, end, int((end - _EARLY_SECONDS) * _TAIL_WAVES))
    directions = rng.normal(size=(len(times), 3))
    directions *= (times * SOUND_SPEED / np.linalg.norm(directions, axis=1))[:, None]
    level = np.sqrt(4 * np.pi * SOUND_SPEED / volume / _TAIL_WAVES) * times * SOUND_SPEED
    tail = rng.normal(size=len(times)) * level * 10 ** (-3 * times / room.reverberation)
    places = np.vstack([images[early], centre + directions])
    return places, np.concatenate([gains[early], tail]), 1.0 - 2 * (cells[early] % 2)


def random_room(channels: int, sources: int, rng: np.random.Generator) -> tuple[Room, Floats]:
    """A room with some array in it, and (sources, 3) places that the array can tell apart."""
    size = np.array([rng.uniform(3.5, 9), rng.uniform(3.5, 7), rng.uniform(2.4, 3.6)])
    centre = np.array([*(size[:2] * rng.uniform(0.35, 0.65, 2)), rng.uniform(1, 1.5)])
    kinds = ["line", "head", "cardioid"] if channels == 2 else ["line", "ring", "spread"]
    kind = rng.choice(kinds, p=[0.62, 0.26, 0.12] if channels == 2 else [0.5, 0.3, 0.2])
    turn = rng.uniform(0, 2 * np.pi)

    def toward(angles: Floats) -> Floats:
        return np.stack([np.cos(angles + turn), np.sin(angles + turn), 0 * angles], axis=-1)

    around = np.linspace(0, 2 * np.pi, channels, endpoint=False)
    facing = toward(np.array([0.6, 2.5]) if kind == "cardioid" else around)
    if kind == "line":
        steps = np.cumsum(rng.choice([1, 1, 3], channels))
        width = np.exp(rng.uniform(np.log(0.025 * channels), np.log(1.3)))
        offsets = ((steps - steps.mean()) / np.ptp(steps) * width)[:, None] * facing[0]
    elif kind == "spread":
        offsets = rng.uniform(-1, 1, (channels, 3)) * [1.2, 1.2, 0.2]
    elif kind == "cardioid":  # from XY to ORTF
        offsets = toward(np.array([0, np.pi])) * rng.uniform(0, 0.1)
    else:
        offsets = facing * (0.0875 if kind == "head" else rng.uniform(0.035, 0.14))
    if kind in ("ring", "spread"):
        angles = _apart(sources, 0, 2 * np.pi, 0.5, rng)
    else:  # a line cannot tell front from back
        angles = np.arccos(_apart(sources, -0.95, 0.95, 0.25, rng))
    ranges = rng.uniform(0.5, 2.2) * rng.uniform(0.8, 1.25, (sources, 1))
    places = centre + toward(angles) * ranges + rng.normal(0, 0.12, (sources, 1)) * [0, 0, 1]
    pattern: Literal["omni", "cardioid", "head"] = "omni"
    pattern = "head" if kind == "head" else "cardioid" if kind == "cardioid" else pattern
    seconds = float(np.exp(rng.uniform(np.log(0.13), np.log(0.9))))
    colour = rng.uniform(0.7, 1), rng.uniform(1, 2.5)
    room = Room(size, seconds, centre + offsets, facing, pattern, *colour)
    return room, np.clip(places, 0.2, size - 0.2)


def _apart(count: int, low: float, high: float, gap: float, rng: np.random.Generator) -> Floats:
    slack = np.sort(rng.uniform(0, max(0, high - low - gap * count), count))
    return np.asarray(rng.permutation(low + slack + gap * (np.arange(count) + 0.5)))


def diffuse_noise(microphones: Floats, samples: int, rate: int, rng: np.random.Generator) -> Floats:
    """Pink (channels, samples) of unit power, as coherent as sound from all around is."""
    size = int(fft.next_fast_len(samples, real=True))
    hertz, grid = fft.rfftfreq(size, 1 / rate), np.linspace(0, rate / 2, 513)
    gaps = np.linalg.norm(microphones[:, None] - microphones, axis=-1)
    values, vectors = np.linalg.eigh(np.sinc(2 * grid[:, None, None] * gaps / SOUND_SPEED))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.transpose(0, 2, 1)
    white = fft.rfft(rng.standard_normal((len(microphones), size), np.float32))
    nearest = np.rint(hertz / grid[1]).astype(int)
    shaped = np.einsum("fab,bf->af", roots.astype(np.float32)[nearest], white)
    noise: Floats = fft.irfft(shaped / np.sqrt(np.maximum(hertz, 50, dtype="f")), size)[:, :samples]
    return np.asarray(noise / noise.std())


def from_all_round(room: Room, noise: Floats, rate: int, rng: np.random.Generator) -> Floats:
    """One channel of noise as a diffuse (channels, samples) field of unit power.

    Each of many directions plays it through a short random filter, so that a bark stays a bark.
    """
    directions = rng.normal(size=(_DIFFUSE_WAVES, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    size = round(_DIFFUSE_SECONDS * rate)
    seconds = (room.microphones - room.microphones.mean(axis=0)) @ -directions.T / SOUND_SPEED
    turns = np.exp(-2j * np.pi * fft.rfftfreq(size, 1 / rate)[:, None, None] * seconds)
    filters = fft.rfft(rng.normal(size=(size, _DIFFUSE_WAVES)) * np.hanning(size)[:, None], axis=0)
    spectra = np.einsum("fcw,cw,fw->cf", turns, room.pickup(room.facing @ directions.T), filters)
    field = signal.oaconvolve(noise[None].astype("f"), fft.irfft(spectra).astype("f"), "full", 1)
    return np.asarray(field[:, size // 2 :][:, : len(noise)] / (field.std() + 1e-12))


def pink(samples: int, rate: int, rng: np.random.Generator, slope: float = 0.5) -> Floats:
    """Noise whose amplitude falls as the frequency to this power, above 50 Hz."""
    size = int(fft.next_fast_len(samples, real=True))
    shape = np.maximum(fft.rfftfreq(size, 1 / rate), 50, dtype="f") ** -slope
    return np.asarray(fft.irfft(fft.rfft(rng.standard_normal(size, "f")) * shape, size)[:samples])
