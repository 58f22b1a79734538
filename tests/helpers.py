"""Signals and measures for the tests, written without the package's own arithmetic."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import optimize, signal

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
RATE = 8000
ANGLES = (15, 45, 75)
DELAYS = (6, 1, -5)  # samples after the first microphone
COMMAND = (sys.executable, "-m", "mdld_sep")


def voices(count, seconds=2.0, rate=RATE, seed=0):
    """(count, samples) of gliding harmonic syllables with pauses, about as sparse as speech."""
    rng = np.random.default_rng(seed)
    tracks = np.zeros((count, round(seconds * rate)))
    for track in tracks:
        start = int(rng.uniform(0, 0.1) * rate)
        while start < len(track):
            time = np.arange(int(rng.uniform(0.1, 0.25) * rate))[: len(track) - start] / rate
            phase = 2 * np.pi * rng.uniform(110, 330) * (time + rng.uniform(-0.5, 0.5) * time**2)
            levels = rng.uniform(0.2, 1, 9) / np.arange(1, 10) ** 0.5
            sound = levels @ np.sin(np.arange(1, 10)[:, None] * phase)
            sound += 0.1 * rng.standard_normal(len(time))
            track[start : start + len(time)] = sound * np.hanning(len(time))
            start += len(time) + int(rng.uniform(0.05, 0.3) * rate)
    return 0.05 * tracks / tracks.std(axis=1, keepdims=True)


def pan(degrees):
    """(sources, 2) gains."""
    return np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], axis=1)


def spread(sources, channels, seed=0):
    """(sources, channels) random unit gains."""
    gains = np.random.default_rng(seed).standard_normal((sources, channels))
    return gains / np.linalg.norm(gains, axis=1, keepdims=True)


def in_a_room(tracks, delays, rate=RATE, echo_db=-14, seed=0):
    """(sources, samples, channels) images: a delay to each later microphone, and a diffuse tail."""
    delays = np.column_stack([np.zeros(len(tracks), int), delays])
    time = np.arange(rate // 8) / rate
    taps = np.random.default_rng(seed).standard_normal((*delays.shape, len(time)))
    taps *= np.exp(-time / 0.025) * (time > 0.008)
    taps *= 10 ** (echo_db / 20) / np.linalg.norm(taps, axis=2, keepdims=True)
    np.put_along_axis(taps, 20 + delays[..., None], 1, axis=2)
    return signal.fftconvolve(tracks[:, None], taps, axes=2)[..., : tracks.shape[1]].swapaxes(1, 2)


def image_sdrs(images, estimates):
    """Of each true image against its partner in the best matching."""
    table = np.array([[ratio_db(true, each) for each in estimates] for true in images])
    return table[optimize.linear_sum_assignment(table, maximize=True)]


def worst_angle(found, true):
    """In degrees, from each true axis to the nearest one found."""
    return np.degrees(np.arccos(np.minimum(np.abs(found @ true.T).max(axis=0), 1))).max()


def ratio_db(true, estimate):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.sum(true**2) / np.sum((true - estimate) ** 2))


def mean_sdr(tracks, estimates):
    """Each mono track against the estimate most like it, at the best gain."""
    likeness = np.corrcoef(tracks, estimates)[: len(tracks), len(tracks) :] ** 2
    best = likeness.max(axis=1)
    return np.mean(10 * np.log10(best / (1 - best)))


def write(path, audio, rate=RATE, subtype="FLOAT", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate, subtype, **options)
    return path


def stems(folder):
    return np.array([soundfile.read(path)[0] for path in sorted(folder.glob("source_*"))])


def snapshot(folder):
    """Every file under `folder`, hidden ones too, with its bytes."""
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def missing(reason, whole_module=False):
    if os.environ.get("MDLD_SEP_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=whole_module)


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def tool(line):
    """Run a line of ffmpeg, ffprobe or sox, and give its output."""
    name, *arguments = shlex.split(line)
    quiet = ["-V0"] if name == "sox" else ["-v", "error"]
    command = [program(name), *quiet, *arguments]
    return subprocess.check_output(command, stdin=subprocess.DEVNULL)


def probe(path):
    """What ffprobe says of a file's sound, with all its tags in lower case."""
    facts = json.loads(
        tool(f"ffprobe -of json -show_format -show_streams -select_streams a {path}")
    )
    tags = facts["format"].get("tags", {}) | facts["streams"][0].get("tags", {})
    return facts["streams"][0] | {key.lower(): value for key, value in tags.items()}


def decoded(path):
    """(samples, channels) by the ffmpeg program."""
    data = tool(f"ffmpeg -i {path} -vn -c:a pcm_f64be -f au -")  # its header gives the channels
    _, start, _, _, _, channels = np.frombuffer(data, ">u4", 6)
    return np.frombuffer(data[start:], ">f8").astype(float).reshape(-1, channels)
