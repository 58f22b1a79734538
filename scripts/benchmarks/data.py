"""The benchmark mixtures, made in memory from the audio folder."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.scoring.datasets.folders import references_of, tracks_in
from scripts.mix import panned, read_tracks
from scripts.paper import printed

STEREO = (
    "dev1_female3",
    "dev2_female4",
    "dev2_male4",
    "dev1_wdrums",
    "dev2_wdrums",
    "dev2_nodrums",
)
MULTICHANNEL = ("dev3_female4", "3x5", "4x8")
BACH = ("bach10-01", "bach10-03")
PIECES = (*BACH, "bearlin-roads")
BANDS = ("80srock", "beatles", "country1", "hendrix", "punk", "reggae", "rockabilly")
WIDE_ANGLES = (10, 33, 57, 80)
_BEARLIN_TRACKS = ("acoustic_guit_main", "bass", "piano", "vocals")
_VOICES = {
    "3x5": (printed.MIXING_3X5, "female1 male1 female2 male2 female3"),
    "4x8": (printed.MIXING_4X8, "female1 female2 female3 female4 male1 male2 male3 male4"),
}


@dataclass(frozen=True, eq=False)
class Mixture:
    name: str
    audio: Floats  # (samples, channels)
    rate: int
    sources: Floats  # (sources, samples)
    mixing: Floats  # (channels, sources), with columns of unit length

    @property
    def is_speech(self) -> bool:
        return "male" in self.name or self.name in _VOICES

    @property
    def images(self) -> Floats:
        """(sources, samples, channels)."""
        return self.sources[:, :, None] * self.mixing.T[:, None]

    def first(self, seconds: float) -> "Mixture":
        samples = round(seconds * self.rate)
        return replace(self, audio=self.audio[:samples], sources=self.sources[:, :samples])


def mixed(name: str, tracks: Floats, mixing: Floats, rate: int) -> Mixture:
    tracks = tracks * 0.9 / np.abs(mixing @ tracks).max()
    return Mixture(name, (mixing @ tracks).T.astype(np.float32, order="C"), rate, tracks, mixing)


def load_mixture(folder: Path, name: str) -> Mixture:
    if name not in PIECES:
        return load_sisec(folder / "sisec", name)
    paths = tracks_in(folder / "multitrack" / name)
    tracks, rate = read_tracks([x for x in paths if name in BACH or x.stem in _BEARLIN_TRACKS])
    return mixed(name, tracks, panned(WIDE_ANGLES), rate)


def load_sisec(folder: Path, name: str) -> Mixture:
    """From files anywhere under `folder`, since SiSEC publishes a folder for each set."""

    def found(pattern: str) -> Path:
        if not (paths := sorted(folder.rglob(pattern))):
            raise InputError(f"{folder} holds no {pattern}")
        return paths[0]

    if name in _VOICES:
        mixing, voices = _VOICES[name]
        paths = [found(f"dev3_{x[:-1]}4*_src_{x[-1]}.wav") for x in voices.split()]
        tracks, rate = read_tracks(paths, equal_power=True)
        return mixed(name, tracks, mixing, rate)
    path = found(f"{name}_inst_mix.wav")
    audio, rate = read_audio(path)
    sources, _ = read_tracks(references_of(path, "auto"))
    mixing = np.linalg.lstsq(sources.T, audio)[0].T
    mixing /= np.linalg.norm(mixing, axis=0)
    return Mixture(name, audio.astype(np.float32, order="C"), rate, sources, mixing)


def load_band(folder: Path, name: str, order: int = 0) -> Mixture:
    """At equal power, evenly spaced from 10° to 80°: in file order, or else in a seeded one."""
    tracks, rate = read_tracks(tracks_in(folder / "bands" / name), equal_power=True)
    if order:
        tracks = np.random.default_rng([order, BANDS.index(name)]).permutation(tracks)
    return mixed(name, tracks, panned(np.linspace(10, 80, len(tracks)).tolist()), rate)


@functools.cache
def load_speakers(folder: Path) -> list[Floats]:
    return [read_audio(path)[0][:, 0] for path in tracks_in(folder / "speech" / "dev")]


def random_conversation(speakers: list[Floats], seed: int) -> Mixture:
    """10 s of 2 to 6 speakers, at least 10° apart within 0° to 90°, at levels of ±5 dB."""
    rng, rate = np.random.default_rng(seed), 16_000
    count = int(rng.integers(2, 7))
    chosen = rng.choice(len(speakers), count, replace=False)
    tracks = np.array([np.resize(speakers[index], 10 * rate) for index in chosen])
    tracks *= 10 ** (rng.uniform(-5, 5, (count, 1)) / 20) / tracks.std(axis=1, keepdims=True)
    angles = np.sort(rng.uniform(0, 90 - 10 * (count - 1), count)) + 10 * np.arange(count)
    return mixed(f"conversation {seed}", tracks, panned(angles.tolist()), rate)
