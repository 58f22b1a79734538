"""The mix of --debleed --mixdown: levelling, words lost, and memory."""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

import mdld_sep
from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import collect_warnings
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.recording.recording import array_stream
from mdld_sep.results.mixdown.mixing import mix_down
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.timing import COMMAND, looped, run_command
from scripts.rooms.timing import read_rttm

_FALL_DB, _LOST_DB, _LEAD_DB, _FRAMES_A_SECOND = 12, 6, 10, 20


def _powers(signals: Floats, rate: int) -> Floats:
    """(signals, frames)."""
    size = rate // _FRAMES_A_SECOND
    frames = signals[:, : signals.shape[1] // size * size].reshape(len(signals), -1, size)
    return np.asarray(np.square(frames, dtype=float).mean(axis=2))


def _gains(audio: Floats, rate: int) -> tuple[Floats, Floats]:
    """(tracks, frames): the stems' powers, and each one's gain in the mix, in dB."""
    with collect_warnings():
        found = mdld_sep.separate(audio, rate, debleed=True, turns=True)
        stems = [array_stream(x[:, None], rate) for x in found.sources]
        mix = mix_down(stems, ["a track"] * len(stems), found.turns or [], len(audio), -16, True)
    powers = _powers(found.sources, rate)
    times = (np.arange(powers.shape[1]) + 0.5) / _FRAMES_A_SECOND
    factors = [
        np.interp(times, *x.envelope.T) if len(x.envelope) else 1 + 0 * times for x in mix.faders
    ]
    return powers, 20 * np.log10(factors)


def _left_of_a_fall(path: Path) -> float:
    """In dB, against the same talk with no fall and no levelling."""
    audio, rate = read_audio(path)
    audio[len(audio) // 2 :, 0] *= 10 ** (-_FALL_DB / 20)
    powers, gains = (x[0] for x in _gains(audio, rate))
    halves = zip(np.array_split(powers, 2), np.array_split(gains, 2), strict=True)
    before, after = (np.average(gain, weights=power) for power, gain in halves)
    return float(abs(_FALL_DB - (after - before)))


def _on_headsets(audio: Path) -> tuple[float, float]:
    """The share of words that are turned down; and the dB by which loud sounds outside them are."""
    samples, rate = read_audio(audio / "conversation" / "headsets.flac")
    (powers, gains), heard = _gains(samples, rate), _powers(samples.T, rate)
    labels = next(iter(read_rttm(audio / "conversation" / "headsets.rttm").values()))
    speaking = np.zeros(powers.shape, bool)
    for row, name in enumerate(sorted(labels)):
        for start, end in labels[name]:
            speaking[row, round(start * _FRAMES_A_SECOND) : round(end * _FRAMES_A_SECOND)] = True
    words = speaking & (heard > 10 ** (_LEAD_DB / 10) * np.sort(heard, axis=0)[-2])
    down = gains.max(axis=1, keepdims=True) - gains
    breath = powers[2] * ~speaking[2]
    left = np.average(10 ** (-down[2] / 10), weights=breath)
    return float(np.mean(down[words] > _LOST_DB)), float(-10 * np.log10(left))


def _peak_megabytes(call: Path, minutes: float) -> float:
    audio, rate = read_audio(call)
    audio *= 0.1
    audio[5 * rate : 5 * rate + 40, 0] = 0.95  # a bump
    with tempfile.TemporaryDirectory() as work:
        path = looped(Path(work, "call.wav"), audio, rate, minutes)
        return run_command(*COMMAND, "separate", path, "--debleed", "--mixdown", "-o", work)[1]


def episodes_table(path: Path, audio: Path, small: bool) -> None:
    calls = sorted((audio / "conversation" / "calls").glob("*.flac"))
    calls = [x for x in calls if soundfile.info(x).duration > 30][: 1 if small else None]
    left, (lost, breath) = [*map(_left_of_a_fall, calls)], _on_headsets(audio)
    figures = {
        f"dB left of a fall of {_FALL_DB} dB, over {len(calls)} calls": f"{np.mean(left):.1f}",
        "the worst of those": f"{max(left):.1f}",
        "words lost on the real headsets": f"{lost:.1%}",
        "dB by which their listener's breath is turned down": f"{breath:.1f}",
        "peak MB, 20 s of a call with a bump": f"{_peak_megabytes(calls[0], 1 / 3):.0f}",
    }
    if not small:
        figures["peak MB, an hour of it"] = f"{_peak_megabytes(calls[0], 60):.0f}"
    rows: list[Row] = [{"measure": name, "figure": figure} for name, figure in figures.items()]
    write_table(path, rows, "With --debleed --mixdown. One fixed gain would leave all of a fall.")
