"""Speed and memory, as ratios measured side by side. Run it on an idle machine."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import distributed
import numpy as np
from scipy import signal

import mdld_sep
from mdld_sep.core.arrays import Floats
from scripts.benchmarks import data, floor, peers, room_data
from scripts.benchmarks.conversation_data import Source, meeting_scene
from scripts.benchmarks.data import Mixture, load_mixture
from scripts.benchmarks.people_data import people_scene
from scripts.benchmarks.scoring_speed import scoring_rows
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.timing import COMMAND, best_seconds, compared, looped, run_command
from scripts.benchmarks.track_data import close_scene
from scripts.rooms.scenes import RATE

_PANNED_FRAMING, _ROOM_FRAMING = (1024, 512), (4096, 1024)  # as ours, at 16 kHz


def _separate(mixture: Mixture, sources: int | None = None, method: str | None = None) -> object:
    return mdld_sep.separate(mixture.audio, mixture.rate, sources, method=method)


def _timed(scratch: Path, *command: str | Path, repeats: int = 1) -> tuple[float, float]:
    """The fastest of some runs of a command whose last argument is to be an output folder."""
    runs = []
    for _ in range(repeats):
        runs.append(run_command(*command, scratch / "out"))
        shutil.rmtree(scratch / "out")
    return min(runs)


def _ours(scratch: Path, path: Path, options: str, repeats: int = 1) -> tuple[float, float]:
    return _timed(scratch, *COMMAND, "separate", path, *options.split(), "-o", repeats=repeats)


def against_peers(mixtures: list[Mixture]) -> Iterator[Row]:
    totals = {
        name: sum(
            best_seconds(partial(run, x.audio, len(x.sources), _PANNED_FRAMING), 1)
            for x in mixtures
        )
        for name, run in peers.peers_for(2, 3).items()
    }
    fastest = min(totals, key=totals.__getitem__)
    for method, target in (("learned", "≥ 8"), ("hard", "≥ 30")):
        ours = sum(best_seconds(partial(_separate, x, method=method), 2) for x in mixtures)
        work = f"{len(mixtures)} stereo sets, {method}"
        yield compared(work, ours, fastest, totals[fastest], target)


def long_files(audio: Path, minutes: float, scratch: Path) -> Iterator[Row]:
    piece, size = load_mixture(audio, data.BACH[0]), f"{minutes:g} min"
    path = looped(scratch / "song.wav", piece.audio, piece.rate, minutes)
    targets = {"hard": "≤ 1.6", "wiener": "≤ 2", "learned": "≤ 7"}
    # In rounds, so that a slow spell of the machine or its disk falls on all alike.
    rounds = [
        [
            _timed(scratch, sys.executable, floor.__file__, path),
            *(_ours(scratch, path, f"-n 4 --method {method}") for method in targets),
        ]
        for _ in range(3)
    ]
    (least, _), *fastest = map(min, zip(*rounds, strict=True))
    for (method, target), (seconds, _) in zip(targets.items(), fastest, strict=True):
        yield compared(f"{size}, {method}", seconds, "the floor", least, target)
    seconds, memory = fastest[-1][0], max(runs[-1][1] for runs in rounds)
    yield compared(f"{size}, peak MB", memory, "the limit", 350, "≤ 1")
    longer = _ours(scratch, looped(path, piece.audio, piece.rate, 10 * minutes), "-n 4")
    yield compared(f"{10 * minutes:g} min, learned", longer[0], size, seconds, "≤ 11")
    yield compared(f"{10 * minutes:g} min, peak MB", longer[1], size, memory, "≤ 1.2")
    room = signal.resample_poly(room_data.load_scene(audio, room_data.LIVE[2]).audio, 441, 160)
    seconds, memory = _ours(scratch, looped(path, room, 44_100, minutes), "-n 4")
    yield compared(f"{size} in a room, learned", seconds, "real time", 60 * minutes, "≤ 0.333")
    yield compared(f"{size} in a room, learned", seconds, "the floor", least)
    yield compared(f"{size} in a room, peak MB", memory, "the limit", 600, "≤ 1")


def rooms(audio: Path, small: bool, scratch: Path) -> Iterator[Row]:
    scene = room_data.load_scene(audio, room_data.LIVE[0]).first(1 if small else 10)
    path = looped(scratch / "room.wav", scene.audio, scene.rate, len(scene.audio) / scene.rate / 60)
    theirs = best_seconds(partial(peers.cacgmm, scene.audio, 3, _ROOM_FRAMING), 1)
    for method, target in (("wiener", "≥ 8"), ("learned", "≥")):
        ours = _ours(scratch, path, f"-n 3 --method {method}", 1 if small else 3)[0]
        yield compared(f"a live recording, {method}, whole command", ours, "cACGMM", theirs, target)
    minutes = 0.03 if small else 2
    talk = room_data.before_the_head(audio, 3, 600 * minutes, 0)
    short, long = (
        _ours(scratch, looped(path, talk.audio, talk.rate, x), "-n 3 --method wiener")
        for x in (minutes, 10 * minutes)
    )
    work, against = f"{10 * minutes:g} min of talk in a room", f"{minutes:g} min"
    yield compared(f"{work}, wiener", long[0], against, short[0], "≤ 11")
    yield compared(f"{work}, peak MB", long[1], against, short[1], "≤ 1.2")
    yield compared(f"{work}, peak MB", long[1], "the limit", 600, "≤ 1")


def arrays(audio: Path, scratch: Path) -> Iterator[Row]:
    """At 48 kHz, against the floor on as many samples."""
    work = "1 min of four people on eight microphones"
    talk = signal.resample_poly(people_scene(audio, "table", 0, seconds=60).audio[:, ::2], 3, 1)
    seconds, memory = _ours(scratch, looped(scratch / "talk.wav", talk, 48_000, 1), "")
    stereo = looped(scratch / "talk.wav", talk[:, :2], 48_000, talk.shape[1] / 2)
    least = _timed(scratch, sys.executable, floor.__file__, stereo, repeats=3)[0]
    yield compared(work, seconds, "the floor", least, "≤ 12")
    yield compared(f"{work}, peak MB", memory, "the limit", 600, "≤ 1")
    noise = np.random.default_rng(0).normal(0, 0.1, (38_400, 8))
    path, options = (
        looped(scratch / "talk.wav", noise, 384_000, 0.1 / 60),
        "-n 16 --mixing convolutive",
    )
    work = "0.1 s of 8 channels at 384 kHz, 16 sources, peak MB"
    yield compared(work, _ours(scratch, path, options)[1], "the limit", 1500, "≤ 1")


def conversations(audio: Path, small: bool, scratch: Path) -> Iterator[Row]:
    """At 48 kHz, against the best of three runs of the floor on as many samples."""
    source, path, minutes = Source(audio), scratch / "talk.wav", 0.1 if small else 6

    def at_48_khz(talk: Floats, length: float) -> Path:
        return looped(path, signal.resample_poly(talk, 3, 1), 48_000, length)

    # Two of its microphones, as a phone has.
    timed = meeting_scene(source, "timed", 0, 6 if small else None).audio[:, ::2]
    close = close_scene(source, "as it is", 0, 6 if small else 60).audio.T
    jobs = {"timed, --turns": (timed, "≤ 8"), "close, --debleed": (close, "≤ 4")}
    if not small:
        whole = meeting_scene(source, "timed", 0, 60 * minutes).audio[:, ::2]
        jobs["timed that does not repeat, --turns"] = whole, "≤ 8"
    for name, (talk, target) in list(jobs.items())[small:]:
        work, option = f"{minutes:g} min of {name}", name.split()[-1]
        seconds, memory = _ours(scratch, at_48_khz(talk, minutes), option)
        stereo = at_48_khz(talk[:, :2], minutes * talk.shape[1] / 2)
        least = _timed(scratch, sys.executable, floor.__file__, stereo, repeats=3)[0]
        yield compared(work, seconds, "the floor", least, target)
        yield compared(f"{work}, peak MB", memory, "the limit", 400, "≤ 1")
    if small:
        return
    memory = _ours(scratch, at_48_khz(_sixteen_tracks(audio), 16 / 60), "--debleed")[1]
    yield compared("16 s of sixteen tracks, --debleed, peak MB", memory, "the limit", 600, "≤ 1")
    options = f"--mixdown --voices {audio / 'talkers' / 'test'}"
    short, long = (_ours(scratch, at_48_khz(timed, x), options) for x in (2, 20))
    work = "20 min of timed, --voices --mixdown"
    yield compared(work, long[0], "2 min", short[0], "≤ 11")
    yield compared(f"{work}, peak MB", long[1], "2 min", short[1], "≤ 1.2")


def _sixteen_tracks(audio: Path) -> Floats:
    """A second from each, which all the others hear 20 dB down and a few milliseconds late."""
    dry, rng = np.zeros((16, 16 * RATE)), np.random.default_rng(0)
    for number, voice in enumerate(data.load_speakers(audio)[:16]):
        said = voice[RATE : 2 * RATE]
        dry[number, number * RATE :][: len(said)] = 0.05 * said / said.std()
    heard = [
        sum(np.roll(x, rng.integers(30, 150)) for x in np.delete(dry, n, 0)) for n in range(16)
    ]
    return np.asarray((dry + 0.1 * np.array(heard) + rng.normal(0, 1e-4, dry.shape)).T)


def batches(piece: Mixture, files: int, minutes: float, scratch: Path) -> Iterator[Row]:
    for number in range(files):
        looped(scratch / "batch" / f"{number}.wav", piece.audio, piece.rate, minutes)
    folder, work = scratch / "batch", f"{files} files of {minutes:g} min"
    alone = _ours(scratch, folder, "--set blocks.threads=1")[0]
    yield compared(f"{work}, --jobs 2", _ours(scratch, folder, "--jobs 2")[0], "one core", alone)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        seconds = _ours(scratch, folder, f"--scheduler {cluster.scheduler_address}")[0]
    yield compared(f"{work}, two Dask workers", seconds, "one core", alone)


def start_up() -> Row:
    ours, theirs = (
        best_seconds(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL), 10)
        for command in ([*COMMAND, "--help"], [sys.executable, "-c", "import numpy"])
    )
    return compared("--help", ours, "import numpy", theirs, "≤ 2")


def many_channels(audio: Path, seconds: float) -> Row:
    voices = np.array([np.resize(voice, 160_000) for voice in data.load_speakers(audio)[:16]])
    mixing = np.random.default_rng(0).standard_normal((8, 16))
    large = data.mixed("8x16", voices, mixing / np.linalg.norm(mixing, axis=0), 16_000)
    ours, theirs = (
        best_seconds(partial(_separate, x.first(seconds), len(x.sources)), 2)
        for x in (large, load_mixture(audio, "4x8"))
    )
    return compared("8 channels, 16 sources", ours, "4 × 8", theirs, "≤ 8")


def speed_table(path: Path, audio: Path, small: bool) -> None:
    stereo = [load_mixture(audio, name) for name in data.STEREO]
    rows = [*against_peers([stereo[0].first(1)] if small else stereo), start_up()]
    rows.append(many_channels(audio, 1 if small else 10))
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as name:
        scratch, piece = Path(name), load_mixture(audio, data.BACH[0])
        rows += long_files(audio, 0.02 if small else 6, scratch)
        rows += rooms(audio, small, scratch)
        rows += [] if small else arrays(audio, scratch)
        rows += conversations(audio, small, scratch)
        rows += batches(piece, 2 if small else 8, 0.02 if small else 1, scratch)
        rows += scoring_rows(audio, small, scratch)
    caption = "Seconds unless stated. With a target of ≥, a ratio is how many times faster we are."
    write_table(path, rows, caption)
