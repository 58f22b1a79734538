"""What voices alone tell: who speaks when in real mono meetings, and who is a known person."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pyannote.core import Annotation, Segment, Timeline
from pyannote.metrics.diarization import DiarizationErrorRate
from scipy import signal

import mdld_sep
from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.core.errors import collect_warnings
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.loading import Networks
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.recording.recording import array_stream
from mdld_sep.voices.cells import cells_of, embeddings_of
from mdld_sep.voices.known import recognised, voice_of
from mdld_sep.voices.splitting import Voice
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.people_data import load_talkers
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import read_rttm, without_pauses

_DRAWS, _PRESENT, _SECONDS, _NOISE = 20, 3, 20, 0.04
_ROOMS, _TRIAL_SECONDS = 6, 3


def mono_rows(files: list[Path]) -> tuple[list[Row], float]:
    """A row for each, and the diarization error of all."""
    rows: list[Row] = []
    metric = DiarizationErrorRate()
    for file in files:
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
    return rows, float(abs(metric))


def mono_table(path: Path, audio: Path, small: bool) -> None:
    files = sorted((audio / "conversation" / "mono").glob("*.flac"))
    rows, error = mono_rows(files[: 1 if small else None])
    rows.append(
        {"recording": "all", "people": "", "found": "", "diarization error": f"{error:.0%}"}
    )
    write_table(path, rows, "With `--turns` alone. Overlap is counted, and there is no collar.")


def _in_a_room(talks: list[Floats], rng: np.random.Generator) -> Iterator[Floats]:
    """Each at one microphone, from two places in turn."""
    room, places = random_room(2, 2, rng)
    for talk, place in zip(talks, itertools.cycle(places)):
        heard = signal.fftconvolve(talk, response(room, place, RATE, rng)[0])[: len(talk)]
        noise = pink(len(talk), RATE, rng)
        yield heard / heard.std() + _NOISE * noise / noise.std()


def _voices_in_a_room(talks: list[Floats], rng: np.random.Generator) -> list[Voice | None]:
    with start_workers(1) as workers:
        streams = (array_stream(heard[:, None], RATE) for heard in _in_a_room(talks, rng))
        return [voice_of(stream, Networks(), workers) for stream in streams]


def equal_error_rate(embeddings: Floats, speakers: Integers) -> float:
    """Over all pairs of (examples, dimensions) of unit length."""
    pairs = np.triu_indices(len(speakers), 1)
    same = (speakers[:, None] == speakers)[pairs][np.argsort((embeddings @ embeddings.T)[pairs])]
    missed, accepted = np.cumsum(same) / same.sum(), 1 - np.cumsum(~same) / (~same).sum()
    return float(np.maximum(missed, accepted).min())


def verification_error(talkers: list[Floats], rooms: int, networks: Networks) -> float:
    """The mean equal error rate, over rooms in which each says up to four stretches."""
    size = _TRIAL_SECONDS * RATE
    trials = [
        (speaker, talk[number * size :][:size])
        for speaker, talk in enumerate(map(without_pauses, talkers))
        for number in range(min(4, len(talk) // size))
    ]
    speakers, talks = zip(*trials, strict=True)

    def embedded(heard: Floats) -> Floats:
        cells = cells_of(iter([heard.astype(np.float32)]), RATE, networks, workers)
        return np.asarray(embeddings_of(cells, [range(len(cells.seconds))], networks)[0])

    rates = []
    with start_workers(1) as workers:
        for rng in map(np.random.default_rng, range(rooms)):
            found = np.array([*map(embedded, _in_a_room([*talks], rng))])
            rates.append(equal_error_rate(found, np.array(speakers)))
    return float(np.mean(rates))


def verification_table(path: Path, audio: Path, small: bool) -> None:
    talkers = load_speakers(audio)[: 4 if small else None]
    rate = verification_error(talkers, 1 if small else _ROOMS, Networks())
    rows: list[Row] = [{"speakers": str(len(talkers)), "equal error rate": f"{rate:.1%}"}]
    caption = f"{_TRIAL_SECONDS} s against {_TRIAL_SECONDS} s of read speech, in one simulated room"
    write_table(path, rows, f"{caption}; the mean of {_ROOMS} rooms.")


def known_counts(talkers: list[Floats], draws: int) -> Floats:
    """(2, 3): known people and strangers; those named rightly, not at all, and wrongly."""
    counts, size = np.zeros((2, 3)), _SECONDS * RATE
    for rng in map(np.random.default_rng, range(draws)):
        chosen = [talkers[n] for n in rng.permutation(len(talkers))[: _PRESENT + 1]]
        # The first who is present is a stranger, and one who is known is absent.
        samples = _voices_in_a_room([talk[-size:] for talk in chosen[1:]], rng)
        known = {str(number): voice for number, voice in enumerate(samples, 1) if voice}
        heard = _voices_in_a_room([talk[:size] for talk in chosen[:_PRESENT]], rng)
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
