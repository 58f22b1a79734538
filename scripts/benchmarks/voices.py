"""What voices alone tell: who speaks when in real mono meetings, and who is a known person."""

import itertools
from pathlib import Path

import numpy as np
from pyannote.core import Annotation, Segment, Timeline
from pyannote.metrics.diarization import DiarizationErrorRate
from scipy import signal

import mdld_sep
from mdld_sep.arrays import Floats
from mdld_sep.audio.reading import read_audio
from mdld_sep.blocks.recording import array_stream
from mdld_sep.blocks.workers import start_workers
from mdld_sep.errors import collect_warnings
from mdld_sep.networks.loading import Networks
from mdld_sep.voices.known import recognised, voice_of
from mdld_sep.voices.splitting import Voice
from scripts.benchmarks.people_data import load_talkers
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import read_rttm

_DRAWS, _PRESENT, _SECONDS, _NOISE = 20, 3, 20, 0.04


def mono_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    metric = DiarizationErrorRate()
    for file in sorted((audio / "conversation" / "mono").glob("*.flac"))[: 1 if small else None]:
        samples, rate = read_audio(file)
        with collect_warnings():
            found = mdld_sep.separate(samples, rate, turns=True)
        labelled, ours = Annotation(), Annotation()
        for person, turns in read_rttm(file.with_suffix(".rttm"))[file.stem].items():
            for turn in turns:
                labelled[Segment(*turn), person] = person
        for start, end, source in found.turns or []:
            ours[Segment(start, end), source] = source
        error = metric(labelled, ours, uem=Timeline([Segment(0, len(samples) / rate)]))
        counts = {"people": str(len(labelled.labels())), "found": str(len(found.sources))}
        rows.append({"recording": file.stem, **counts, "diarization error": f"{error:.0%}"})
    rows.append(
        {"recording": "all", "people": "", "found": "", "diarization error": f"{abs(metric):.0%}"}
    )
    write_table(path, rows, "With `--turns` alone. Overlap is counted, and there is no collar.")


def _in_a_room(talks: list[Floats], rng: np.random.Generator) -> list[Voice | None]:
    room, places = random_room(2, 2, rng)
    voices = []
    with start_workers(1) as workers:
        for talk, place in zip(talks, itertools.cycle(places)):
            heard = signal.fftconvolve(talk, response(room, place, RATE, rng)[0])[: len(talk)]
            noise = pink(len(talk), RATE, rng)
            heard = heard / heard.std() + _NOISE * noise / noise.std()
            voices.append(voice_of(array_stream(heard[:, None], RATE), Networks(), workers))
    return voices


def known_counts(talkers: list[Floats], draws: int) -> Floats:
    """(2, 3): known people and strangers; those named rightly, not at all, and wrongly."""
    counts, size = np.zeros((2, 3)), _SECONDS * RATE
    for rng in map(np.random.default_rng, range(draws)):
        chosen = [talkers[n] for n in rng.permutation(len(talkers))[: _PRESENT + 1]]
        # The first who is present is a stranger, and one who is known is absent.
        samples = _in_a_room([talk[-size:] for talk in chosen[1:]], rng)
        known = {str(number): voice for number, voice in enumerate(samples, 1) if voice}
        heard = _in_a_room([talk[:size] for talk in chosen[:_PRESENT]], rng)
        for number, name in enumerate(recognised(heard, known)):
            counts[int(not number), 0 if name == str(number) else 2 if name else 1] += 1
    return counts


def known_table(path: Path, audio: Path, small: bool) -> None:
    with collect_warnings():
        counts = known_counts(load_talkers(audio, "test"), 1 if small else _DRAWS)
    columns = "own name", "no name", "another's name"
    rows: list[Row] = [
        {"who": who} | {x: f"{y:.0f} of {own.sum():.0f}" for x, y in zip(columns, own, strict=True)}
        for who, own in zip(("known people", "strangers"), counts, strict=True)
    ]
    write_table(path, rows, f"{_SECONDS} s of each in one simulated room, and as much in another.")
