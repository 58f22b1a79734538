"""The room benchmarks' mixtures: live recordings, and voices through measured responses."""

import functools
from pathlib import Path

import numpy as np
from scipy import signal

from mdld_sep.core.arrays import Floats
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.scoring.datasets.folders import references_of
from scripts.benchmarks.data import load_speakers
from scripts.rooms.responses import diffuse_noise
from scripts.rooms.scenes import RATE, Scene, at_once, heard, in_turns, scene_of

LIVE = ("female3_liverec_130ms", "female3_liverec_250ms", "female4_liverec_130ms")
ARRAYS = {  # positions, channels
    "office_2x2": ((4, 6), (0, 3)),
    "office_2x3": ((1, 5, 3), (4, 5)),
    "office_4x3": ((4, 8, 6), (0, 1, 2, 3)),
    "office_4x6": ((1, 2, 3, 7, 8, 9), (0, 4, 5, 7)),
    "office_8x4": ((1, 5, 3, 7), tuple(range(8))),
    "head_2x3": ((-45, 0, 45), (0, 1)),
    "hall_3x3": ((1, 3, 4), (0, 2, 4)),
}
_EARS = np.array([[-0.0875, 0, 0], [0.0875, 0, 0]])


@functools.cache
def measured(folder: Path, room: str, position: int) -> Floats:
    """(channels, taps) at 16 kHz."""
    name = f"{'azimuth' if room == 'head' else 'position'}_{position}.flac"
    taps, rate = read_audio(folder / "responses" / room / name)
    return np.asarray(signal.resample_poly(taps.T, RATE, rate, axis=1))


def recorded(path: Path) -> Scene:
    audio, rate = read_audio(path)
    images = np.array([read_audio(each)[0] for each in references_of(path, "images")], "f")
    return Scene(
        path.stem.removeprefix("dev1_").removesuffix("_mix"), audio.astype("f"), images, rate
    )


def load_scene(folder: Path, name: str) -> Scene:
    if name in LIVE:
        return recorded(folder / "live" / f"dev1_{name}_1m_mix.wav")
    positions, channels = ARRAYS[name]
    paths = [
        folder / "sisec" / f"dev3_{('female', 'male')[n % 2]}4_inst_src_{n // 2 + 1}.wav"
        for n in range(len(positions))
    ]
    tracks = np.array([read_audio(path)[0][: 10 * RATE, 0] for path in paths])
    responses = [measured(folder, name.split("_")[0], x)[list(channels)] for x in positions]
    images = heard(tracks, responses)
    return scene_of(name, images / images.std(axis=(1, 2), keepdims=True))


def _voices(folder: Path, count: int, rng: np.random.Generator) -> list[Floats]:
    speakers = load_speakers(folder)
    return [speakers[index] for index in rng.choice(len(speakers), count, replace=False)]


def _azimuths(count: int, rng: np.random.Generator) -> list[int]:
    """At least 30° apart, and within 75° of the front."""
    steps = np.sort(rng.choice(12 - count, count, replace=False)) + np.arange(count)
    return [int(15 * step - 75) for step in rng.permutation(steps)]


def before_the_head(
    folder: Path,
    talkers: int,
    seconds: float,
    seed: int,
    late: float = 0,
    noise_db: float | None = None,
) -> Scene:
    """Talkers in turns. The last comes in after the share `late` of the time."""
    rng, samples = np.random.default_rng([1, seed]), round(seconds * RATE)
    voices, azimuths = _voices(folder, talkers, rng), _azimuths(talkers, rng)
    images = heard(
        in_turns(voices, samples, rng, late), [measured(folder, "head", x) for x in azimuths]
    )
    if noise_db is None:
        return scene_of(f"head {azimuths}", images)
    noise = diffuse_noise(_EARS, samples, RATE, rng) * 10 ** (noise_db / 20)
    return scene_of(f"head {azimuths}", images, noise)


def talk_to_count(folder: Path, seed: int) -> Scene:
    """2 to 4 talkers in each measured room in turn: 10 s at once, or 30 s in turns."""
    rng, room = np.random.default_rng([2, seed]), ("office", "head", "hall")[seed % 3]
    count, turns = 2 + seed // 6 % 3, bool(seed % 2)
    places = (
        _azimuths(count, rng)
        if room == "head"
        else 1 + rng.permutation(9 if room == "office" else 4)[:count]
    )
    responses = np.array([measured(folder, room, int(place))[:, :RATE] for place in places])
    sizes = [size for size in (2, 2, 3, 4, 8) if size <= responses.shape[1]]
    channels = np.sort(rng.choice(responses.shape[1], rng.choice(sizes), replace=False))
    tracks = (in_turns if turns else at_once)(
        _voices(folder, count, rng), (30 if turns else 10) * RATE, rng
    )
    name = f"{room} {len(channels)}x{count} {'in turns' if turns else 'at once'}"
    return scene_of(name, heard(tracks, list(responses[:, channels])))
