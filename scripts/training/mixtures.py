"""Random mixtures of speech and music, with the flaws that real files have."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mdld_sep.core.arrays import Floats
from scripts.training.effects import doubled, with_echoes
from scripts.training.sampler import RATE, read_mono

SPEECH_RATE = 16_000


@dataclass(frozen=True)
class Corpus:
    speech: list[Floats]  # one utterance a speaker
    music: NDArray[np.float16]  # (pieces, players, samples)
    solo: list[Floats]  # real instruments and singers


@dataclass(frozen=True)
class Example:
    mixture: Floats  # (channels, samples)
    sources: Floats  # (sources, samples)
    mixing: Floats  # (channels, sources), as a locator might have estimated it
    rate: int


def load_tracks(folder: Path) -> list[Floats]:
    paths = sorted(folder.glob("*.flac"))
    if not paths:
        raise SystemExit(f"{folder}: no FLAC files; set MDLD_SEP_AUDIO to the audio folder")
    return [read_mono(path) for path in paths]


def excerpt(
    track: Floats, rate: int, place: float, span: int, samples: int, rng: np.random.Generator
) -> Floats:
    """`span` samples from relative `place`, resampled to `samples`, with a random tone colour."""
    track = np.tile(track, -(-span // len(track)))
    start = int(place * (len(track) - span))
    spectrum = fft.rfft(track[start : start + span].astype(np.float32))[: samples // 2 + 1]
    octaves = np.log2(np.arange(len(spectrum)) * rate / span + 20)
    decibels = np.interp(octaves, np.linspace(4, 14.3, 9), rng.normal(0, 3, 9))
    coloured: Floats = fft.irfft(spectrum * 10 ** (decibels / 20), samples)
    return np.asarray(coloured / (coloured.std() + 1e-9))


def random_sources(
    corpus: Corpus, count: int, speech: bool, seconds: float, rate: int, rng: np.random.Generator
) -> Floats:
    """(count, samples): speakers, or the players of one piece, at times with a soloist over it."""
    samples = round(seconds * rate)

    def random_span(recorded_at: int, spread: float) -> int:
        """Playing faster or slower makes new voices and tunings."""
        speed = 2 ** rng.uniform(-spread, spread)
        return int(fft.next_fast_len(int(seconds * recorded_at * speed), real=True))

    def one_of(tracks: list[Floats], recorded_at: int, spread: float) -> Floats:
        track, span = tracks[rng.integers(len(tracks))], random_span(recorded_at, spread)
        return excerpt(track, recorded_at, rng.random(), span, samples, rng)

    piece, place = corpus.music[rng.integers(len(corpus.music))], rng.random()
    players, span = list(rng.permutation(len(piece))), random_span(RATE, 0.25)
    sources: list[Floats] = []
    for index in range(count):
        if speech:
            source = one_of(corpus.speech, SPEECH_RATE, 0.25)
        elif not players or rng.random() < 0.14:
            source = one_of(corpus.solo, RATE, 0.5)
        elif sources and rng.random() < 0.02:
            source = doubled(sources[-1], rate, rng) / (sources[-1].std() + 1e-9)
        else:
            source = excerpt(piece[players.pop()], RATE, place, span, samples, rng)
        if not speech and rng.random() < 0.25:
            source = with_echoes(source, rng.uniform(-20, -3), rate, rng)
        if not speech and sources and rng.random() < 0.06:  # a neighbour bleeds into its microphone
            late = np.roll(sources[-1], int(rng.uniform(0.003, 0.02) * rate))
            source += with_echoes(late, 0, rate, rng) * 10 ** rng.uniform(-1.8, -1)
        source *= 10 ** (rng.normal(0, rng.choice([1, 2, 4, 8])) / 20)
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
    count = channels + int(rng.choice([1, 2, 3, 4], p=[0.36, 0.44, 0.18, 0.02]))
    count = min(count, 7)
    sources = random_sources(corpus, count, speech, seconds, rate, rng)
    mixing = random_mixing(channels, count, rng)
    mixture = mixing @ sources
    if rng.random() < 0.08:
        decibels = rng.uniform(-40, -20)
        mixture = np.array([with_echoes(row, decibels, rate, rng) for row in mixture])
    if rng.random() < 0.15:
        mixture += rng.normal(size=mixture.shape) * mixture.std() * 10 ** -rng.uniform(0.9, 3)
    error = np.radians(rng.choice([0.02, 0.1, 0.4], p=[0.6, 0.3, 0.1]))
    estimated = mixing + rng.normal(0, error, mixing.shape)
    estimated /= np.linalg.norm(estimated, axis=0)
    peak = np.abs(mixture).max()
    return Example(
        (mixture / peak).astype(np.float32), (sources / peak).astype(np.float32), estimated, rate
    )
