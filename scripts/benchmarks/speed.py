"""Speed and memory, as ratios measured side by side. Run it on an idle machine."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import soundfile

import mdld_sep
from mdld_sep.errors import collect_warnings
from scripts.benchmarks import data, floor, peers
from scripts.benchmarks.data import Mixture, load_mixture
from scripts.benchmarks.tables import Row, write_table

_COMMAND = (sys.executable, "-m", "mdld_sep")


def _seconds(work: Callable[[], object], repeats: int) -> float:
    """The best of several, which leaves out imports and other programs' bursts."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        with collect_warnings():
            work()
        times.append(time.perf_counter() - began)
    return min(times)


def _run(*command: str | Path) -> tuple[float, float]:
    """A whole command's seconds, and its peak resident memory in MB."""
    began, peak = time.perf_counter(), 0
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak / 1e6


def _row(work: str, ours: float, against: str, theirs: float, target: str) -> Row:
    faster = target.startswith("≥")
    ratio, bound = theirs / ours if faster else ours / theirs, float(target[1:])
    met = "yes" if (ratio >= bound if faster else ratio <= bound) else "no"
    measured: Row = {"work": work, "ours": ours, "against": against, "theirs": theirs}
    return {**measured, "ratio": ratio, "target": target, "met": met}


def _separate(mixture: Mixture, sources: int | None = None, method: str | None = None) -> object:
    return mdld_sep.separate(mixture.audio, mixture.rate, sources, method=method)


def against_peers(mixtures: list[Mixture]) -> Iterator[Row]:
    rivals = {"FastMNMF2": peers.fastmnmf2, "cACGMM": peers.cacgmm}
    totals = {
        name: sum(_seconds(partial(run, x), 1) for x in mixtures) for name, run in rivals.items()
    }
    fastest = min(totals, key=totals.__getitem__)
    for method, target in (("learned", "≥ 8"), ("hard", "≥ 30")):
        ours = sum(_seconds(partial(_separate, x, method=method), 2) for x in mixtures)
        yield _row(f"{len(mixtures)} stereo sets, {method}", ours, fastest, totals[fastest], target)


def long_files(piece: Mixture, minutes: float, scratch: Path) -> Iterator[Row]:
    def looped(length: float) -> Path:
        path, samples = scratch / f"{length:g}min.wav", round(length * 60 * piece.rate)
        with soundfile.SoundFile(path, "w", piece.rate, 2, "PCM_16") as file:
            for start in range(0, samples, len(piece.audio)):
                file.write(piece.audio[: samples - start])
        return path

    def timed(*command: str | Path) -> tuple[float, float]:
        measured = _run(*command, scratch / "out")
        shutil.rmtree(scratch / "out")
        return measured

    def ours(path: Path, method: str) -> tuple[float, float]:
        return timed(*_COMMAND, "separate", path, "-n", "4", "--method", method, "--quiet", "-o")

    short = looped(minutes)
    least = min(timed(sys.executable, floor.__file__, short)[0] for _ in range(2))
    for method, target in (("hard", "≤ 2.5"), ("wiener", "≤ 4")):
        seconds = min(ours(short, method)[0] for _ in range(2))
        yield _row(f"{minutes:g} min, {method}", seconds, "the floor", least, target)
    seconds, memory = ours(short, "learned")
    yield _row(f"{minutes:g} min, learned", seconds, "the floor", least, "≤ 15")
    longer, (long_seconds, long_memory) = (
        f"{10 * minutes:g} min",
        ours(looped(10 * minutes), "learned"),
    )
    yield _row(f"{longer}, learned", long_seconds, f"{minutes:g} min", seconds, "≤ 11")
    yield _row(f"{longer}, peak MB", long_memory, f"{minutes:g} min", memory, "≤ 1.2")
    yield _row(f"{longer}, peak MB", long_memory, "the limit", 600, "≤ 1")


def start_up() -> Row:
    ours, theirs = (
        _seconds(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL), 10)
        for command in ([*_COMMAND, "--help"], [sys.executable, "-c", "import numpy"])
    )
    return _row("--help", ours, "import numpy", theirs, "≤ 2")


def many_channels(audio: Path, seconds: float) -> Row:
    voices = np.array([np.resize(voice, 160_000) for voice in data.load_speakers(audio)[:16]])
    mixing = np.random.default_rng(0).standard_normal((8, 16))
    large = data.mixed("8x16", voices, mixing / np.linalg.norm(mixing, axis=0), 16_000)
    ours, theirs = (
        _seconds(partial(_separate, x.first(seconds), len(x.sources)), 2)
        for x in (large, load_mixture(audio, "4x8"))
    )
    return _row("8 channels, 16 sources", ours, "4 × 8", theirs, "≤ 8")


def speed_table(path: Path, audio: Path, small: bool) -> None:
    stereo = [load_mixture(audio, name) for name in data.STEREO]
    rows = [*against_peers([stereo[0].first(1)] if small else stereo), start_up()]
    rows.append(many_channels(audio, 1 if small else 10))
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        rows += long_files(load_mixture(audio, data.BACH[0]), 0.05 if small else 6, Path(scratch))
    write_table(
        path, rows, "Seconds unless stated. A target with ≥ is how many times faster we are."
    )
