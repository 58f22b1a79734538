"""Clean tracks: de-bleeding beside two baselines, separate recorders, and many microphones."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.recording.files.takes import open_take
from scripts.benchmarks.conversation_data import Source
from scripts.benchmarks.images import mean_sdr
from scripts.benchmarks.people_data import people_scene
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.track_data import (
    VARIANTS,
    close_scene,
    crowded_scene,
    track_sdrs,
    words_lost,
)
from scripts.rooms.scenes import RATE

_DRAWS = 4
_STARTS, _PPM = (0, 2.5, 0.4), (0, 47, -31)
_PIECE, _MARGIN = 1 << 18, 32


def _levelled(audio: Floats) -> Floats:
    return np.asarray(audio.T / audio.std(axis=0)[:, None])


def gate(audio: Floats) -> Floats:
    """A track is open while it is within 6 dB of the loudest, with a hold, and else 30 dB down."""
    power = ndimage.uniform_filter1d(_levelled(audio) ** 2, RATE // 50, axis=1)
    is_open = ndimage.maximum_filter1d(power > power.max(axis=0) / 4, RATE // 10, axis=1)
    return np.asarray(audio.T * ndimage.uniform_filter1d(np.where(is_open, 1, 0.03), RATE // 100))


def automixer(audio: Floats) -> Floats:
    """Gain sharing at each point of time and frequency."""
    spectra = signal.stft(_levelled(audio), nperseg=1024, noverlap=768)[2]
    power = np.abs(spectra) ** 2 + 1e-20
    shared = signal.istft(spectra * power / power.sum(axis=0), nperseg=1024, noverlap=768)[1]
    return np.asarray(shared[:, : len(audio)] * audio.std(axis=0)[:, None])


def _debled(audio: Floats) -> Floats:
    with collect_warnings():
        return mdld_sep.separate(audio, RATE, debleed=True).sources


def debleed_table(path: Path, audio: Path, small: bool) -> None:
    systems: dict[str, Callable[[Floats], Floats]] = {
        "untouched": np.transpose,
        "gate": gate,
        "spectral automixer": automixer,
        "--debleed": _debled,
    }
    scores: dict[str, list[float]] = {name: [] for name in systems}
    for seed in range(1 if small else _DRAWS):
        scene = people_scene(audio, "podcast", seed, seconds=10 if small else 60)
        gains = 10 ** (np.random.default_rng(seed).permutation([0, -10, -20]) / 20)
        own = np.einsum("cnc->cn", scene.images) * gains[:, None]
        for name, system in systems.items():
            errors = np.square(system(scene.audio * gains) - own).sum(axis=1)
            scores[name] += (10 * np.log10(np.square(own).sum(axis=1) / errors)).tolist()
    rows: list[Row] = [
        {"system": x, "mean": float(np.mean(y)), "worst": min(y)} for x, y in scores.items()
    ]
    write_table(
        path, rows, "podcast, with gains 20 dB apart: each voice at its own microphone, SDR in dB."
    )


def close_table(path: Path, audio: Path, small: bool) -> None:
    source, seconds, rows = Source(audio), 8 if small else 60, list[Row]()
    for variant in ("gated",) if small else (*VARIANTS, "crowded"):
        before, after, lost, warned = list[float](), list[float](), [], 0
        for seed in range(1 if small else 2):
            if variant == "crowded":
                scene = crowded_scene(source, seed, seconds)
            else:
                scene = close_scene(source, variant, seed, seconds)
            with collect_warnings() as said:
                found = mdld_sep.separate(scene.audio.T, RATE, debleed=True).sources
            heard = slice(None if variant == "crowded" else 2)  # a remote track has no error
            before += track_sdrs(scene, scene.audio)[heard].tolist()
            after += track_sdrs(scene, found)[heard].tolist()
            lost.append(words_lost(scene, found))
            warned += any(not isinstance(each, Note) for each in said)
        rows.append(
            {
                "scene": variant if variant == "crowded" else f"close, {variant}",
                "untouched": float(np.mean(before)),
                "--debleed": float(np.mean(after)),
                "worst": min(after),
                "words lost": f"{max(lost):.1%}",
                "warned": warned,
            }
        )
    caption = "SDR in dB over two draws. Words lost are those of the worst track."
    write_table(path, rows, caption, decimals=1)


def _recorded(track: Floats, start: float, ppm: float) -> Floats:
    """What a recorder with its own clock keeps, by scipy's resampler and a spline."""
    times, parts = np.arange(round(start * RATE), len(track) - 1, 1 / (1 + ppm / 1e6)), []
    for wanted in np.array_split(times, len(times) // _PIECE + 1):
        first = max(0, int(wanted[0]) - _MARGIN)
        fine = signal.resample_poly(
            track[first : int(wanted[-1]) + _MARGIN], 4, 1, window=("kaiser", 8)
        )
        parts.append(ndimage.map_coordinates(fine, [4 * (wanted - first)]))
    return np.concatenate(parts) if ppm else track[round(start * RATE) :]


def _merged(audio: Floats) -> Floats:
    """(samples, channels), as --merge makes of three recorders."""
    with tempfile.TemporaryDirectory() as folder, collect_warnings():
        paths = [Path(folder, f"{n}.wav") for n in range(3)]
        for path, track, start, ppm in zip(paths, audio.T, _STARTS, _PPM, strict=True):
            soundfile.write(path, _recorded(track, start, ppm), RATE, "FLOAT")
        return np.hstack(list(open_take(paths, mdld_sep.load_settings().input).stream.read())).T


def _slips(merged: Floats, audio: Floats, start: int) -> Floats:
    """(channels,) samples by which two seconds of each are late, to a tenth."""
    found, true = (
        signal.resample_poly(x[start : start + 2 * RATE].T, 10, 1, axis=1) for x in (merged, audio)
    )
    return np.array(
        [
            (signal.correlate(a, b).argmax() - len(b) + 1) / 10
            for a, b in zip(found, true, strict=True)
        ]
    )


def recorders_table(path: Path, audio: Path, small: bool) -> None:
    """An hour repeats the two minutes. Scores are of the last 100 s, at the first recorder."""
    rows: list[Row] = []
    for name in ("phones", "podcast")[: 1 if small else 2]:
        scene = people_scene(audio, name, 0, seconds=15 if small else 120)
        scored = round(len(scene.audio) * 5 / 6)
        for repeats in (1,) if small else (1, 30):
            whole = np.tile(scene.audio, (repeats, 1))
            merged = _merged(whole)
            end = min(len(whole), len(merged)) - RATE
            slips = _slips(merged, whole, end - 3 * RATE) - _slips(merged, whole, 4 * RATE)
            row: dict[str, str | float] = {"scene": f"{name}, {len(whole) / RATE / 60:g} min"}
            for label, x in (("one clock", whole), ("separate recorders", merged)):
                with collect_warnings():
                    model = mdld_sep.fit(x, RATE)
                    found = mdld_sep.separate(x[end - scored : end], RATE, model=model).sources
                first = (end - scored) % len(scene.audio)
                row[label] = mean_sdr(scene.images[:, first : first + scored, :1], found[..., :1])
            rows.append(row | {"slip in ms": float(np.abs(slips).max() * 1000 / RATE)})
    write_table(
        path,
        rows,
        "Image SDR in dB with no options, and how far the tracks slip from start to end.",
    )


def microphones_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for seed in range(1 if small else 2):
        scene = people_scene(
            audio, "table", seed, seconds=2 if small else 20, reverberation=0.2 if small else None
        )
        with collect_warnings():
            sixteen = mdld_sep.separate(scene.audio, RATE, 4).sources[..., ::2]
            eight = mdld_sep.separate(scene.audio[:, ::2], RATE, 4).sources
        true = scene.images[..., ::2]
        rows.append(
            {"draw": seed + 1, "sixteen": mean_sdr(true, sixteen), "eight": mean_sdr(true, eight)}
        )
    write_table(
        path, rows, "table: image SDR in dB at every other microphone, with the count given."
    )
