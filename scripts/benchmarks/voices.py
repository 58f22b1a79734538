"""What voices alone tell: who speaks when in real mono meetings, and who is a known person."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from pyannote.core import Annotation, Segment, Timeline
from pyannote.metrics.diarization import DiarizationErrorRate
from scipy import signal

import mdld_sep
from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.dsp.workers import start_workers
from mdld_sep.networks.loading import Networks
from mdld_sep.recording.files.reading import read_audio
from mdld_sep.recording.recording import array_stream
from mdld_sep.voices.cells import cells_of, embeddings_of
from mdld_sep.voices.known import Voiceprint, recognised, voice_of
from scripts.benchmarks import mono_data
from scripts.benchmarks.data import load_speakers
from scripts.benchmarks.mono_data import Talk
from scripts.benchmarks.people_data import load_talkers
from scripts.benchmarks.tables import Row, write_table
from scripts.rooms.responses import pink, random_room, response
from scripts.rooms.scenes import RATE
from scripts.rooms.timing import read_rttm, without_pauses

_DRAWS, _PRESENT, _SECONDS, _NOISE = 20, 3, 20, 0.04
_ROOMS, _TRIAL_SECONDS = 6, 3


def _annotation(turns: Iterable[tuple[float, float, object]]) -> Annotation:
    annotation = Annotation()
    for start, end, person in turns:
        annotation[Segment(start, end), str(person)] = str(person)
    return annotation


def labelled_talks(files: Iterable[Path]) -> Iterator[Talk]:
    for file in files:
        samples, rate = read_audio(file)
        people = read_rttm(file.with_suffix(".rttm"))[file.stem].values()
        turns = (Turn(*span, person) for person, own in enumerate(people) for span in own)
        yield Talk(file.stem, samples[:, 0], rate, timeline_of(len(people), turns))


def diarization_rows(talks: Iterable[Talk]) -> tuple[list[Row], float]:
    """A row for each and for all; and the diarization error of all."""
    rows: list[Row] = []
    names = "diarization error", "built-in networks", "everyone is one person"
    metrics = {name: DiarizationErrorRate() for name in names}
    built_in = mdld_sep.load_settings(None, {"learned.segmentation": "built-in"})
    for talk in talks:
        with collect_warnings():
            ours, others = (
                mdld_sep.separate(talk.audio, talk.rate, turns=True, settings=settings)
                for settings in (None, built_in)
            )
        as_one = timeline_of(1, (x._replace(source=0) for x in ours.turns or [])).turns
        whole = Timeline([Segment(0, len(talk.audio) / talk.rate)])
        seconds = np.array(talk.turns.talking_seconds())
        row = {"recording": talk.name, "people": str(len(seconds))}
        row |= {"for 3 s or more": str(np.sum(seconds >= 3)), "found": str(len(ours.sources))}
        for name, turns in zip(names, (ours.turns, others.turns, as_one), strict=True):
            error = metrics[name](
                _annotation(talk.turns.turns), _annotation(turns or []), uem=whole
            )
            row[name] = f"{error:.0%}"
        rows.append(row)
    rows.append({"recording": "all"} | {name: f"{abs(x):.0%}" for name, x in metrics.items()})
    return rows, float(abs(metrics[names[0]]))


def mono_table(path: Path, audio: Path, small: bool) -> None:
    caption = "With `--turns` alone. Overlap is counted, and there is no collar."
    for name, table in (("mono", path), ("worded", path.with_name("worded"))):
        files = sorted((audio / "conversation" / name).glob("*.flac"))[: 1 if small else None]
        write_table(table, diarization_rows(labelled_talks(files))[0], caption)


def tuning_table(path: Path, audio: Path, small: bool) -> None:
    rows: list[Row] = []
    for talks in (mono_data.calls(audio), mono_data.meetings(audio, 20), mono_data.readers(audio)):
        *each, total = diarization_rows(itertools.islice(talks, 1 if small else None))[0]
        rows.append({**total, "recording": f"{each[0]['recording']} ({len(each)})"})
    write_table(path, rows, "The talk on which the diarizer's limits were set.")


def _in_a_room(talks: list[Floats], rng: np.random.Generator) -> Iterator[Floats]:
    """Each at one microphone, from two places in turn."""
    room, places = random_room(2, 2, rng)
    for talk, place in zip(talks, itertools.cycle(places)):
        heard = signal.fftconvolve(talk, response(room, place, RATE, rng)[0])[: len(talk)]
        noise = pink(len(talk), RATE, rng)
        yield heard / heard.std() + _NOISE * noise / noise.std()


def _voices_in_a_room(talks: list[Floats], rng: np.random.Generator) -> list[Voiceprint | None]:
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
