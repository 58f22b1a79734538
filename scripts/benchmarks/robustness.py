"""`learned` against `wiener` on mixtures with noise, and after MP3 coding."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.arrays import Floats
from scripts.benchmarks.data import Mixture
from scripts.benchmarks.separation import measure
from scripts.benchmarks.tables import Row, write_table

_KILOBITS = 128
_SECONDS = 10


def with_noise(mixture: Mixture) -> Floats:
    noise = np.random.default_rng(0).standard_normal(mixture.audio.shape)
    return np.asarray(mixture.audio + 0.1 * mixture.audio.std() * noise)


def after_mp3(mixture: Mixture) -> Floats:
    # libsndfile maps its compression level onto the bit rates that MP3 allows at the sample rate.
    most, least = (320, 32) if mixture.rate >= 32_000 else (160, 8)
    level, file = (most - _KILOBITS) / (most - least), io.BytesIO()
    options = {"format": "MP3", "compression_level": level, "bitrate_mode": "CONSTANT"}
    soundfile.write(file, mixture.audio, mixture.rate, **options)
    kilobits = len(file.getvalue()) * 8e-3 * mixture.rate / len(mixture.audio)
    decoded: Floats = soundfile.read(io.BytesIO(file.getvalue()))[0]
    if abs(kilobits / _KILOBITS - 1) > 0.1 or len(decoded) != len(mixture.audio):
        raise RuntimeError(f"MP3 coding gave {kilobits:.0f} kbit/s and {len(decoded)} samples")
    return decoded


def robustness_table(path: Path, mixtures: list[Mixture]) -> None:
    rows: list[Row] = []
    for mixture in tqdm([each.first(_SECONDS) for each in mixtures], disable=None):
        systems = {
            method: mdld_sep.load_settings(
                None, {"method": method, "sources": len(mixture.sources)}
            )
            for method in ("learned", "wiener")
        }
        damaged = {"noise": with_noise(mixture)}
        if mixture.audio.shape[1] == 2:
            damaged["MP3"] = after_mp3(mixture)
        row: dict[str, str | float] = {"mixture": mixture.name}
        for damage, audio in damaged.items():
            results = measure(replace(mixture, audio=audio), systems)
            row |= {f"{damage}: {method}": results[method]["SDR"] for method in systems}
        rows.append(row)
    caption = (
        f"Source SDR in dB with white noise 20 dB down, and after MP3 at {_KILOBITS} kbit/s, "
        f"which holds only two channels. The first {_SECONDS} s of each; the count is given."
    )
    write_table(path, rows, caption)
