"""Random mixtures of speech and synthetic music, with the flaws that real files have."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import fft

from mdld_sep.arrays import Floats
from scripts.training.music import RATE


@dataclass(frozen=True)
class Corpus:
    speech: list[Floats]  # one utterance a speaker
    music: NDArray[np.float16]  # (pieces, players, samples)


@dataclass(frozen=True)
class Example:
    mixture: Floats  # (channels, samples)
    sources: Floats  # (sources, samples)
    mixing: Floats  # (channels, sources), as a locator might have estimated it
    rate: int


def load_speech(folder: Path) -> list[Floats]:
    paths = sorted(folder.glob("*.flac"))
    if not paths:
        raise SystemExit(f"{folder}: no FLAC files; set MDLD_SEP_AUDIO to the audio folder")
    return [soundfile.read(path, dtype="float32")[0] for path in paths]


def excerpt(
    track: Floats, place: float, span: int, samples: int, rng: np.random.Generator
) -> Floats:
    """`span` samples from relative `place`, resampled to `samples`, with a random tone colour."""
    track = np.tile(track, -(-span // len(track)))
    start = int(place * (len(track) - span))
    spectrum = fft.rfft(track[start : start + span].astype(np.float32))[: samples // 2 + 1]
    octaves = np.log2(np.arange(len(spectrum)) * RATE / span + 20)
    decibels = np.interp(octaves, np.linspace(4, 13, 8), rng.normal(0, 3, 8))
    coloured: Floats = fft.irfft(spectrum * 10 ** (decibels / 20), samples)
    return np.asarray(coloured / (coloured.std() + 1e-9))


def with_echoes(signal: Floats, decibels: float, rate: int, rng: np.random.Generator) -> Floats:
    """`signal` plus a decaying tail at this level."""
    tail = rng.normal(size=rate // 2) * np.exp(
        -np.arange(rate // 2) / rate / rng.uniform(0.01, 0.1)
    )
    tail *= 10 ** (decibels / 20) / np.linalg.norm(tail)
    size = fft.next_fast_len(len(signal) + len(tail), real=True)
    echoes: Floats = fft.irfft(fft.rfft(signal, size) * fft.rfft(tail, size), size)[: len(signal)]
    return signal + echoes


def random_sources(
    corpus: Corpus, count: int, speech: bool, seconds: float, rate: int, rng: np.random.Generator
) -> Floats:
    """(count, samples): speakers, or the players of one piece, at times with a voice over it."""
    samples = round(seconds * rate)

    def random_span() -> int:  # playing faster or slower makes new voices and tunings
        return int(fft.next_fast_len(int(seconds * RATE * rng.uniform(0.82, 1.18)), real=True))

    piece, place, span = corpus.music[rng.integers(len(corpus.music))], rng.random(), random_span()
    players = rng.permutation(len(piece))
    sources = []
    for index in range(count):
        if speech or index >= len(players) or rng.random() < 0.06:
            voice = corpus.speech[rng.integers(len(corpus.speech))]
            source = excerpt(voice, rng.random(), random_span(), samples, rng)
        else:
            source = excerpt(piece[players[index]], place, span, samples, rng)
            if rng.random() < 0.12:
                source = np.tanh(source * rng.uniform(0.3, 3))  # an overdriven amplifier
            if rng.random() < 0.2:
                source = with_echoes(source, rng.uniform(-20, -3), rate, rng)
        source *= 10 ** (rng.normal(0, rng.choice([2, 4, 8])) / 20)
        if rng.random() < 0.06:
            source[slice(*np.sort(rng.integers(samples, size=2)))] = 0
        sources.append(source * (index < 2 or rng.random() > 0.03))
    return np.array(sources)


def random_mixing(channels: int, count: int, rng: np.random.Generator) -> Floats:
    """(channels, count) unit columns, from a few degrees apart to widely spread."""
    if channels == 2:
        gaps = rng.uniform(1, 3, count) * np.where(rng.random(count) < 0.1, 0.3, 1)
        angles = np.cumsum(gaps) / gaps.sum() * np.radians(rng.uniform(40, 140))
        return np.array([np.cos(angles), np.sin(angles)])[:, rng.permutation(count)]
    mixing: Floats = rng.normal(size=(channels, count)) + rng.uniform(0, 2.5)
    return np.asarray(mixing / np.sqrt(np.sum(mixing**2, axis=0)))


def random_example(
    corpus: Corpus, speech: bool, seconds: float, rate: int, rng: np.random.Generator
) -> Example:
    channels = int(rng.choice([2, 3, 4], p=[0.84, 0.11, 0.05]))
    count = channels + int(rng.choice([1, 2, 3, 4], p=[0.48, 0.42, 0.08, 0.02]))
    count = min(count, 7)
    sources = random_sources(corpus, count, speech, seconds, rate, rng)
    mixing = random_mixing(channels, count, rng)
    mixture = mixing @ sources
    if rng.random() < 0.08:
        decibels = rng.uniform(-40, -20)
        mixture = np.array([with_echoes(row, decibels, rate, rng) for row in mixture])
    if rng.random() < 0.2:
        mixture += rng.normal(size=mixture.shape) * mixture.std() * 10 ** -rng.uniform(0.9, 2.5)
    error = np.radians(rng.choice([0.02, 0.1, 0.4], p=[0.6, 0.3, 0.1]))
    estimated = mixing + rng.normal(0, error, mixing.shape)
    estimated /= np.linalg.norm(estimated, axis=0)
    peak = np.abs(mixture).max()
    return Example(
        (mixture / peak).astype(np.float32), (sources / peak).astype(np.float32), estimated, rate
    )
