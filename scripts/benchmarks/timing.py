"""Timing calls and whole commands, and a row that holds two of them against a target."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import psutil
import soundfile

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import collect_warnings
from scripts.benchmarks.tables import Row

COMMAND = (sys.executable, "-m", "mdld_sep")


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """The best of several, which leaves out imports and other programs' bursts."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        with collect_warnings():
            work()
        times.append(time.perf_counter() - began)
    return min(times)


def run_command(*command: str | Path) -> tuple[float, float]:
    """A whole command's seconds, and its peak resident memory in MB."""
    began, peak = time.perf_counter(), 0
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak / 1e6


def compared(work: str, ours: float, against: str, theirs: float, target: str = "") -> Row:
    faster = target.startswith("≥")
    ratio = theirs / ours if faster else ours / theirs
    row: Row = {"work": work, "ours": ours, "against": against, "theirs": theirs, "ratio": ratio}
    if not target[1:]:
        return row
    met = ratio >= float(target[1:]) if faster else ratio <= float(target[1:])
    return {**row, "target": target, "met": "yes" if met else "no"}


def looped(path: Path, audio: Floats, rate: int, minutes: float) -> Path:
    """Write (samples, channels) over and over, as 16 bits."""
    samples = round(minutes * 60 * rate)
    path.parent.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(path, "w", rate, audio.shape[1], "PCM_16") as file:
        for start in range(0, samples, len(audio)):
            file.write(audio[: samples - start])
    return path
