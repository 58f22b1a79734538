"""Voices as life records them: in rooms, on any microphone or line, among breaths and knocks.

All of it is done to band powers as they are drawn, which is a hundred times cheaper than to audio.
"""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import signal

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.voices.bands import BAND_HZ, band_powers, voice_hop
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.training.voices import Sounds

FRAMES_A_SECOND = RATE / voice_hop(RATE)
_DECAY_FRAMES, _SIMULATED_ROOMS = 40, 800
_PLACES = np.linspace(0, 1, len(BAND_HZ))


@dataclass(frozen=True, eq=False)
class Life:
    """Each is (frames, bands) of power."""

    decays: list[Floats]  # of rooms
    noises: list[Floats]  # that go on, with a mean of 1
    events: list[Floats]  # breaths, rustles and knocks, with a loudest frame of 1


def powers_of(audio: Floats, speed: float = 1) -> Floats:
    """At a mean of 1."""
    powers = band_powers(audio if speed == 1 else soxr.resample(audio, speed, 1, "LQ"), RATE)
    return np.asarray(powers / (powers.mean() + TINY))


def load_life(sounds: Sounds, rng: np.random.Generator, events: int = 0) -> Life:
    taps = [place[0] for room in sounds.rooms for place in room]
    for _ in range(_SIMULATED_ROOMS):
        room, places = random_room(2, 1, rng)
        taps.append(response(room, places[0], RATE, rng)[0])
    noises = [powers_of(x, speed) for x in sounds.noises for speed in (0.8, 1, 1.25)]
    noises += [powers_of(pink(4 * RATE, RATE, rng, rng.random())) for _ in range(len(noises) // 2)]
    made = [band_powers(random_event(rng), RATE) for _ in range(events)]
    return Life([*map(_decay, taps)], noises, [x / x.mean(axis=1).max() for x in made])


def _decay(taps: Floats) -> Floats:
    """The direct sound's frame comes first."""
    start = max(0, int(np.abs(taps).argmax()) - voice_hop(RATE) // 2)
    powers = band_powers(np.pad(taps[start:], (0, RATE)), RATE)[:_DECAY_FRAMES]
    return np.asarray(powers / (powers.sum(axis=0).mean() + TINY))


def random_event(rng: np.random.Generator) -> Floats:
    """A breath, with or without its wind on the microphone; a rustle; or a knock."""
    sort, samples = rng.integers(4), int(rng.uniform(0.15, 1.8) * RATE)
    times, hertz = np.linspace(0, 1, samples), np.fft.rfftfreq(samples, 1 / RATE)
    colour = np.interp(np.log(hertz + 50), np.linspace(4, 9, 12), rng.normal(0, 0.8, 12))
    colour = np.exp(colour) * (hertz + 100) ** rng.uniform(-1, 0.3)
    excitation = rng.standard_normal(samples)
    envelope = np.sin(np.pi * times ** rng.uniform(0.2, 1.2)) ** rng.uniform(0.7, 3)
    if sort == 1:
        colour *= 1 + 10 ** rng.uniform(0.5, 2.5) / (1 + (hertz / rng.uniform(60, 300)) ** 3)
        envelope *= np.exp(np.interp(times, np.linspace(0, 1, 40), rng.normal(0, 0.5, 40)))
    elif sort == 2:
        excitation *= np.exp(np.interp(times, np.linspace(0, 1, 200), rng.normal(0, 1.3, 200)))
    elif sort == 3:
        for ring in 10 ** rng.uniform(1.9, 3.7, rng.integers(1, 7)):
            colour *= 1 + rng.uniform(2, 20) / (1 + ((hertz - ring) / rng.uniform(5, 60)) ** 2)
        excitation *= np.exp(-(times * samples / RATE - 0.03).clip(0) / rng.uniform(0.002, 0.06))
        excitation[: RATE * 3 // 100], envelope = 0, 1 - times
    return np.asarray(np.fft.irfft(np.fft.rfft(excitation) * colour, samples) * envelope, "f")


def stretch_of(powers: Floats, frames: int, rng: np.random.Generator) -> Floats:
    """From a random place, and round again if it is too short."""
    first = rng.integers(len(powers) - frames + 1 if len(powers) > frames else len(powers))
    return powers.take(first + np.arange(frames), axis=0, mode="wrap").astype(np.float32)


def in_a_room(powers: Floats, life: Life, rng: np.random.Generator) -> Floats:
    """Late sound adds with random phase, so each point of it is scattered about its mean."""
    decay = life.decays[rng.integers(len(life.decays))]
    late = signal.fftconvolve(powers, decay[2:], axes=0)[: len(powers) - 2].clip(0)
    late *= rng.standard_gamma(2, late.shape, np.float32) * np.float32(10 ** rng.uniform(-1, -0.2))
    heard = powers * decay[:2].sum(axis=0)
    heard[2:] += late
    return np.asarray(heard / (heard.mean() + TINY) * powers.mean())


def recorded(powers: Floats, depth_db: float, rng: np.random.Generator) -> Floats:
    """With a microphone's colour; at times through a telephone's band, or a gain control."""
    decibels = rng.normal(0, 0.15 * depth_db, len(BAND_HZ))
    for knots, share in ((3, 1), (7, 0.8), (20, 0.4)):
        decibels += np.interp(
            _PLACES, np.linspace(0, 1, knots), rng.normal(0, share * depth_db, knots)
        )
    gains = 10 ** (decibels / 10) / (1 + (rng.uniform(20, 160) / BAND_HZ) ** 4)
    if (line := rng.random()) < 0.2:
        gains *= (rng.uniform(3300, 4000) > BAND_HZ) / (1 + (rng.uniform(50, 350) / BAND_HZ) ** 8)
    elif line < 0.35:
        gains /= 1 + (BAND_HZ / rng.uniform(4000, 7500)) ** 30
    powers = powers * gains.astype(np.float32)
    if rng.random() < 0.15:
        level = signal.lfilter([0.1], [1, -0.9], powers.mean(axis=1)) / (powers.mean() + TINY)
        powers *= ((level + 0.02) ** -rng.uniform(0.2, 0.7)).astype(np.float32)[:, None]
    return np.asarray(powers)


def some_noise(
    life: Life, frames: int, decibels: tuple[float, float], rng: np.random.Generator
) -> Floats:
    noise = stretch_of(life.noises[rng.integers(len(life.noises))], frames, rng)
    return np.asarray(noise * np.float32(10 ** (rng.uniform(*decibels) / 10)))
