"""What real recordings have and simulated rooms lack. `life.py` does the same to band powers."""

import io

import numpy as np
import soundfile
from scipy import ndimage, signal

from mdld_sep.core.arrays import Floats
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import STEPS, filled
from scripts.training.life import random_event
from scripts.training.voices import Sounds, some_of

_LEAST_TALK = 1.2  # seconds
_TELEPHONE = signal.butter(4, [300, 3400], "bandpass", fs=RATE, output="sos")
_EVENT_SECONDS = 6  # between one person's breaths and knocks, on average
_HANDLED, _LEVELLED, _CODED = 0.25, 0.2, 0.15  # shares of scenes


def lifelike_talk(sounds: Sounds, most: int, seconds: float, rng: np.random.Generator) -> Floats:
    """(talkers, samples) with a real meeting's timing, in which some say very little."""
    steps, timing = round(seconds * STEPS), np.zeros((0, 0), bool)
    while not len(timing) or timing.any(axis=0).mean() < 0.4:
        meeting = sounds.timings[int(rng.integers(len(sounds.timings)))]
        timing = meeting[:, rng.integers(meeting.shape[1] - steps) :][:, :steps]
        timing = rng.permutation(timing[timing.sum(axis=1) >= _LEAST_TALK * STEPS])[:most]
    pool = [*sounds.strangers] if sounds.strangers and rng.random() < 0.5 else sounds.talkers
    tracks = filled(timing, some_of(pool, len(timing), rng), rng)
    for track in tracks:
        if rng.random() < 0.1:
            track[:] = np.where(track != 0, signal.sosfilt(_TELEPHONE, track), 0)
    return tracks


def events(samples: int, decibels: float, rng: np.random.Generator) -> Floats:
    """(samples,) of breaths, rustles and knocks, of which the loudest may have this level."""
    track = np.zeros(samples, np.float32)
    for start in rng.integers(samples, size=rng.poisson(samples / RATE / _EVENT_SECONDS)):
        event = random_event(rng)[: samples - start]
        gain = 10 ** ((decibels - rng.uniform(0, 15)) / 20) / (event.std() + 1e-9)
        track[start : start + len(event)] += gain * event
    return track


def in_a_measured_room(tracks: Floats, sounds: Sounds, rng: np.random.Generator) -> Floats | None:
    """(talkers, 2, samples) of unit power while each sounds, if some room has so many places."""
    if not (rooms := [room for room in sounds.rooms if len(room) >= len(tracks)]):
        return None
    places = some_of(list(rooms[rng.integers(len(rooms))]), len(tracks), rng)
    images = []
    for track, taps in zip(tracks, places, strict=True):
        image = signal.oaconvolve(track[None], taps, axes=1)[:, : len(track)]
        images.append(image * np.sqrt(np.mean(track != 0) / np.mean(image**2)))
    return np.array(images, np.float32)


def as_recorded(images: Floats, noise: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """At times with handling noise, a gain control or lossy coding, whose error is noise."""
    if rng.random() < _HANDLED:
        knocks = np.array([events(noise.shape[1], -8, rng) for _ in noise])
        noise = noise + images.sum(axis=0).std() * knocks / len(noise)
    if rng.random() < _LEVELLED:
        gains = gain_control(images.sum(axis=0) + noise, rng)
        images, noise = images * gains, noise * gains
    if rng.random() < _CODED:
        noise = coded(images.sum(axis=0) + noise, rng) - images.sum(axis=0)
    return images, noise


def gain_control(audio: Floats, rng: np.random.Generator) -> Floats:
    """(channels or 1, samples) gains, as a recorder's automatic level would give."""
    power = np.square(audio) if rng.random() < 0.3 else np.square(audio).mean(0, keepdims=True)
    level = ndimage.uniform_filter1d(power, int(rng.uniform(0.2, 2) * RATE)) / power.mean()
    return np.asarray((level.clip(0) + 0.05) ** -rng.uniform(0.1, 0.4), np.float32)


def coded(audio: Floats, rng: np.random.Generator) -> Floats:
    """(channels, samples) after Vorbis at a low quality."""
    file, scale = io.BytesIO(), 0.5 / np.abs(audio).max()
    options = {"format": "OGG", "compression_level": rng.uniform(0.5, 0.9)}
    with soundfile.SoundFile(file, "w", RATE, len(audio), **options) as stream:
        for start in range(0, audio.shape[1], RATE):  # libsndfile crashes on long blocks
            stream.write(scale * audio[:, start : start + RATE].T)
    file.seek(0)
    return np.asarray(soundfile.read(file, dtype="float32")[0].T / scale, np.float32)
