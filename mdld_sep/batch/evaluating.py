"""One mixture's reference and estimate files to scores."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.batch.outcome import Outcome, attempt
from mdld_sep.core.errors import InputError, collect_warnings, naming
from mdld_sep.core.progress import Progress
from mdld_sep.core.settings.schema import EvaluateSettings
from mdld_sep.dsp.workers import start_workers
from mdld_sep.recording.files.reading import open_stream
from mdld_sep.recording.recording import chosen_stretch
from mdld_sep.scoring.datasets.folders import kind_of
from mdld_sep.scoring.datasets.pairing import Pairing
from mdld_sep.scoring.result import MEASURES, MORE_MEASURES, median_of
from mdld_sep.scoring.scores import check_count, score
from mdld_sep.scoring.signals import Track, surveyed

Decibels = dict[str, float]  # by measure; NaN if not measured
_SURVEY_SHARE = 0.2


@dataclass(frozen=True)
class ScoringJob:
    pairing: Pairing
    settings: EvaluateSettings
    threads: int
    system: int = 0  # which of the folders of estimates it is from

    def __str__(self) -> str:
        return self.pairing.name


@dataclass(frozen=True)
class Row:
    reference: str
    estimate: str | None
    decibels: Decibels
    windows: dict[str, list[float]]  # empty unless windows were asked for

    @property
    def median(self) -> Decibels:
        return {key: median_of(values) for key, values in self.windows.items()}


@dataclass(frozen=True)
class Scored:
    name: str
    measures: str
    engine: str
    rows: list[Row]
    notes: list[str]
    subject: object  # the same for all systems that were scored against the same audio
    title: str  # a name for that
    seconds: float  # that the scoring took

    @property
    def mean(self) -> Decibels:
        return mean_of([row.decibels for row in self.rows])


def mean_of(rows: list[Decibels]) -> Decibels:
    """Each measure's mean over the rows that have it."""
    columns = {key: [row[key] for row in rows if not math.isnan(row[key])] for key in rows[0]}
    return {
        key: sum(column) / len(column) if column else math.nan for key, column in columns.items()
    }


def by_kind(mixtures: list[Scored]) -> dict[str, list[Scored]]:
    """Those whose names say one of SiSEC's kinds."""
    kinds: dict[str, list[Scored]] = {}
    for mixture in mixtures:
        if kind := kind_of(mixture.name):
            kinds.setdefault(kind, []).append(mixture)
    return kinds


def medians_by_stem(mixtures: list[Scored]) -> dict[str, Decibels]:
    """The median over songs of each song's median, for references of one name, as for MUSDB."""
    stems: dict[str, list[Decibels]] = {}
    for row in (row for mixture in mixtures for row in mixture.rows if row.windows):
        stems.setdefault(Path(row.reference).stem, []).append(row.median)
    return {
        name: {key: median_of([row[key] for row in rows]) for key in MEASURES}
        for name, rows in stems.items()
        if len(rows) > 1 or len(mixtures) == 1
    }


def score_files(job: ScoringJob, progress: Progress) -> Outcome[Scored]:
    return attempt(job, lambda _: _score(job, progress))


def _score(job: ScoringJob, progress: Progress) -> Scored:
    pairing, notes, rates = job.pairing, list(job.pairing.notes), dict[int, Path]()
    began = time.monotonic()
    check_count(len(pairing.references))
    check_count(len(pairing.estimates))
    roles = [("reference", x) for x in pairing.references] + [
        ("estimate", x) for x in pairing.estimates
    ]
    tracks: list[Track] = []
    for role, path in roles + [("mixture", x) for x in filter(None, [pairing.mixture])]:
        with collect_warnings() as warnings, naming(path):
            stream = open_stream(path)
            stream = stream if role == "estimate" else chosen_stretch(stream, *pairing.stretch)
            if role != "mixture" or stream.rate in rates:
                rates[stream.rate] = path
                tracks.append(surveyed(f"{role} {path.name}", stream.read, stream.channels))
        notes += [f"{role} {path.name}: {warning}" for warning in warnings]
        progress(_SURVEY_SHARE * len(tracks) / (len(roles) + 1))
    if len(rates) > 1:
        listed = " and ".join(f"{path} is at {rate} Hz" for rate, path in rates.items())
        raise InputError(f"{listed}; resample them to one rate")
    sides = tracks[: len(pairing.references)], tracks[len(pairing.references) : len(roles)]
    with start_workers(job.threads) as workers, collect_warnings():  # each file has had its say
        scores = score(
            sides, next(iter(tracks[len(roles) :]), None), min(rates), job.settings, workers,
            lambda done: progress(_SURVEY_SHARE + (1 - _SURVEY_SHARE) * done),
        )  # fmt: skip
    rows = [
        Row(
            path.name,
            None if match is None else pairing.estimates[match].name,
            {key: float(getattr(scores, key)[index]) for key in (*MEASURES, *MORE_MEASURES)},
            {key: values[index].tolist() for key, values in scores.windows.items()},
        )
        for index, (path, match) in enumerate(zip(pairing.references, scores.matches, strict=True))
    ]
    namesakes = {path.stem for path in pairing.estimates}
    notes += [
        f"{row.reference} is most like the estimate {row.estimate}, not the one of its own name"
        for row in rows
        if row.estimate and Path(row.reference).stem in namesakes - {Path(row.estimate).stem}
        if not row.reference.startswith("source_")
    ]
    return Scored(
        pairing.name,
        scores.measures,
        scores.engine,
        rows,
        [*notes, *scores.notes],
        subject=(tuple(pairing.references), pairing.stretch),
        title=pairing.title,
        seconds=time.monotonic() - began,
    )
