"""Talkers in a room, at once or in turns, with their images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from mdld_sep.core.arrays import Floats
from scripts.rooms.responses import Room, diffuse_noise, random_room, response

RATE = 16_000


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    audio: Floats  # (samples, channels)
    images: Floats  # (sources, samples, channels), without the noise
    rate: int = RATE

    def first(self, seconds: float) -> "Scene":
        samples = round(seconds * self.rate)
        return replace(self, audio=self.audio[:samples], images=self.images[:, :samples])


def at_once(voices: Sequence[Floats], samples: int, rng: np.random.Generator) -> Floats:
    """(talkers, samples), each from a random place in its voice."""
    return np.array([np.resize(np.roll(x, -rng.integers(len(x))), samples) for x in voices], "f")


def in_turns(
    voices: Sequence[Floats], samples: int, rng: np.random.Generator, late: float = 0
) -> Floats:
    """Turns of 1.5 to 5 s, with pauses and small overlaps. The last talker waits for `late`."""
    tracks, start, order = np.zeros((len(voices), samples), np.float32), 0, [-1]
    while start < samples:
        present = len(voices) - (start < late * samples)
        if len(order) == 1:
            order += [x for x in rng.permutation(present) if x != order[0] or present == 1]
        order.pop(0)
        length = min(int(rng.uniform(1.5, 5) * RATE), samples - start)
        turn = at_once([voices[order[0]]], length, rng)[0] / voices[order[0]].std()
        tracks[order[0], start : start + length] += turn * signal.windows.tukey(length, 0.02)
        start += max(length + int(rng.uniform(-0.3, 0.8) * RATE), RATE)
    return tracks


def heard(tracks: Floats, responses: Sequence[Floats]) -> Floats:
    """(sources, channels, samples) images, each of unit power while it sounds."""
    images = np.empty((len(tracks), len(responses[0]), tracks.shape[1]), np.float32)
    for image, track, taps in zip(images, tracks, responses, strict=True):
        image[:] = signal.oaconvolve(track[None].astype("f"), taps.astype("f"), axes=1)[
            :, : len(track)
        ]
        image[:] *= np.sqrt(np.mean(track != 0) / (np.mean(image**2, dtype=float) + 1e-30))
    return images


def scene_of(name: str, images: Floats, noise: Floats | None = None, rate: int = RATE) -> Scene:
    """From (sources, channels, samples), and (channels, samples) noise relative to their sum."""
    audio = images.sum(axis=0)
    if noise is not None:
        audio += noise * audio.std()
    gain = 0.9 / np.abs(audio).max()
    return Scene(name, np.ascontiguousarray(audio.T * gain), images.transpose(0, 2, 1) * gain, rate)


def in_room(
    tracks: Floats,
    room: Room,
    places: Floats,
    noise_db: float,
    rng: np.random.Generator,
    rate: int = RATE,
) -> Scene:
    """The (sources, samples) at their places, within ±3 dB, with diffuse noise at this level."""
    channels = len(room.microphones)
    roughness = rng.choice(
        [0, 0.05, 0.12]
    )  # cases, stands and ears scatter sound near a microphone
    scatter = rng.normal(0, roughness, (len(tracks), channels, 8)) + np.eye(8)[0]
    responses = [response(room, place, rate, rng) for place in places]
    images = heard(
        tracks, [signal.fftconvolve(*x, axes=1) for x in zip(responses, scatter, strict=True)]
    )
    images *= 10 ** (rng.uniform(-3, 3, (len(tracks), 1, 1)) / 20)
    images *= 10 ** (rng.normal(0, 1, (channels, 1)) / 20)  # no two microphones match
    noise = diffuse_noise(room.microphones, tracks.shape[1], rate, rng) * 10 ** (noise_db / 20)
    width = np.linalg.norm(np.ptp(room.microphones, axis=0))
    name = f"{channels}x{len(tracks)} {room.pattern} {width:.2f} m {room.reverberation:.2f} s"
    return scene_of(name, images, noise, rate)


def random_talk(
    speakers: Sequence[Floats],
    shape: tuple[int, int],
    seconds: float,
    turns: bool,
    noise_db: float,
    rng: np.random.Generator,
) -> Scene:
    """`shape` is (channels, talkers)."""
    voices = [speakers[index] for index in rng.choice(len(speakers), shape[1], replace=False)]
    tracks = (in_turns if turns else at_once)(voices, round(seconds * RATE), rng)
    return in_room(tracks, *random_room(*shape, rng), noise_db, rng)
