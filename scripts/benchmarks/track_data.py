"""Tracks that have owners, with what goes wrong in a real podcast. See docs/benchmarks/."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats
from scripts.benchmarks.conversation_data import (
    Source,
    before,
    images_in,
    noise_under,
    room_with,
    seats,
)
from scripts.rooms.conversation import conversation
from scripts.rooms.scenes import RATE

VARIANTS = (
    "as it is",
    "gated",
    "compressed",
    "8 ms late",
    "22 ms late",
    "a remote track",
    "echo",
    "a loudspeaker",
    "faint bleed",
    "a listener",
    "guests",
)


@dataclass(frozen=True, eq=False)
class Tracks:
    audio: Floats  # (tracks, samples)
    voices: Floats  # (tracks, samples): each owner as their own track has them
    noise: Floats  # (tracks, samples), which is meant to stay


def _late(signal: Floats, milliseconds: float) -> Floats:
    samples = round(milliseconds * RATE / 1000)
    return np.pad(signal, [(0, 0)] * (signal.ndim - 1) + [(samples, 0)])[..., : signal.shape[-1]]


def _dynamics(audio: Floats, variant: str) -> Floats:
    """The (tracks, samples) gains of a gate or of a 4:1 compressor, 20 dB under the loud level."""
    power = ndimage.uniform_filter1d(np.square(audio, dtype=float), RATE // 50, axis=1)
    over = power / (np.quantile(power, 0.95, axis=1, keepdims=True) / 100)
    held = ndimage.maximum_filter1d(over, RATE // 10, axis=1)
    gains = 1.0 * (held > 1) if variant == "gated" else np.maximum(held, 1) ** (-3 / 8)
    return np.asarray(ndimage.uniform_filter1d(gains, RATE // 100, axis=1).round(6))


def close_scene(source: Source, variant: str, seed: int, seconds: float = 60) -> Tracks:
    """Two people, each 5 to 25 cm from an omni. `variant` is one of VARIANTS."""
    rng = np.random.default_rng([seed, *b"close"])
    dry, mouths = source.call(seed, seconds, rng), seats(rng)
    microphones = before(mouths[:3], rng.uniform(0.05, 0.25, (3, 1)))
    room = room_with(microphones[: 3 if variant == "a listener" else 2], 0.35)
    images = images_in(room, dry, mouths[:2])
    noise = noise_under(images.sum(axis=0), room, 45, rng)
    voices = np.zeros_like(noise)
    voices[:2] = images[[0, 1], [0, 1]]
    bleed = images.sum(axis=0) - voices
    others = conversation(source.voices(4, rng), dry.shape[1], rng)[:2]
    if variant == "echo":
        bleed = _late(bleed, 180)
    elif variant == "faint bleed":
        bleed *= 0.05
    elif variant == "guests":
        bleed += images_in(room, others, mouths[2:]).sum(axis=0)
    elif variant == "a loudspeaker":
        loudspeaker = microphones[:1] + np.array([0.35, 0.2, -0.1])
        bleed += images_in(room, _late(others[:1], 90), loudspeaker)[0]
    parts = np.array([voices + bleed + noise, voices, noise])
    if variant in ("gated", "compressed"):
        parts *= _dynamics(parts[0], variant).astype(np.float32)
    elif variant.endswith("late"):
        parts[:, 1] = _late(parts[:, 1], float(variant.split()[0]))
    elif variant in ("a remote track", "a loudspeaker"):
        remote = others[0] * voices.std() / others[0].std()
        parts = np.concatenate([parts, np.array([remote, remote, 0 * remote])[:, None]], axis=1)
    return Tracks(*(parts * (0.9 / np.abs(parts[0]).max())).astype(np.float32))


def crowded_scene(source: Source, seed: int, seconds: float = 60) -> Tracks:
    """Four who often talk at once, each 25 cm from an omni."""
    rng = np.random.default_rng([seed, *b"crowded"])
    dry, mouths = source.meeting(seconds, 0.3, rng), seats(rng)
    room = room_with(before(mouths, 0.25), 0.5)
    images = images_in(room, dry, mouths)
    noise = noise_under(images.sum(axis=0), room, 45, rng)
    parts = np.array([images.sum(axis=0) + noise, np.einsum("ccn->cn", images), noise])
    return Tracks(*(parts * (0.9 / np.abs(parts[0]).max())).astype(np.float32))


def frame_powers(signal: Floats, rate: int = RATE) -> Floats:
    """(tracks, frames) in frames of 50 ms."""
    size = rate // 20
    frames = signal[:, : signal.shape[1] // size * size].reshape(len(signal), -1, size)
    return np.asarray(np.square(frames, dtype=float).mean(axis=2) + TINY)


def track_sdrs(scene: Tracks, found: Floats) -> Floats:
    """In dB, of the tracks whose owner speaks, against their voice alone."""
    energies = np.square(scene.voices, dtype=float).sum(axis=1)
    errors = np.square(found - scene.voices, dtype=float).sum(axis=1)
    return np.asarray(10 * np.log10(energies[energies > 0] / (errors[energies > 0] + TINY)))


def words_lost(scene: Tracks, found: Floats) -> float:
    """Of the frames in which an owner speaks and leads their track by 10 dB: those 6 dB down."""
    voices, rest = frame_powers(scene.voices), frame_powers(scene.audio - scene.voices)
    speaks = voices > 1e-3 * np.quantile(voices, 0.99, axis=1, keepdims=True)
    leads = speaks & (voices > 10 * rest)
    lost = leads & (frame_powers(found) < frame_powers(scene.audio) / 4)
    return float((lost.sum(axis=1) / np.maximum(leads.sum(axis=1), 1)).max())
