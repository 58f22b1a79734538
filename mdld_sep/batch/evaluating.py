"""One mixture's reference and estimate files to scores."""

import math
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from mdld_sep.audio.reading import read_audio
from mdld_sep.batch.outcome import Outcome, Progress, attempt
from mdld_sep.datasets.pairing import Pairing
from mdld_sep.errors import InputError, collect_warnings
from mdld_sep.scoring.scores import MEASURES, score
from mdld_sep.settings.schema import EvaluateSettings


@dataclass(frozen=True)
class ScoringJob:
    pairing: Pairing
    settings: EvaluateSettings
    threads: int

    def __str__(self) -> str:
        return self.pairing.name


@dataclass(frozen=True)
class Row:
    reference: str
    estimate: str | None
    decibels: dict[str, float]  # by measure; NaN if not measured


@dataclass(frozen=True)
class Scored:
    name: str
    measures: str
    rows: list[Row]
    notes: list[str]

    @property
    def mean(self) -> dict[str, float]:
        return mean_of([row.decibels for row in self.rows])


def mean_of(rows: list[dict[str, float]]) -> dict[str, float]:
    """Each measure's mean over the rows that have it."""
    columns = {key: [row[key] for row in rows if not math.isnan(row[key])] for key in MEASURES}
    return {
        key: sum(column) / len(column) if column else math.nan for key, column in columns.items()
    }


def score_files(job: ScoringJob, _: Progress) -> Outcome[Scored]:
    with threadpool_limits(job.threads):
        return attempt(job, lambda _: _score(job.pairing, job.settings))


def _score(pairing: Pairing, settings: EvaluateSettings) -> Scored:
    notes, rates, sides = [], {}, []
    for role, paths in (("reference", pairing.references), ("estimate", pairing.estimates)):
        signals = {}
        for path in paths:
            with collect_warnings() as warnings:
                signals[f"{role} {path.name}"], rate = read_audio(path)
            rates[rate] = path
            notes += [f"{role} {path.name}: {warning}" for warning in warnings]
        sides.append(signals)
    if len(rates) > 1:
        listed = " and ".join(f"{path} is at {rate} Hz" for rate, path in rates.items())
        raise InputError(f"{listed}; resample them to one rate")
    scores = score(sides[0], sides[1], settings)
    rows = [
        Row(
            path.name,
            None if match is None else pairing.estimates[match].name,
            {measure: float(getattr(scores, measure)[index]) for measure in MEASURES},
        )
        for index, (path, match) in enumerate(zip(pairing.references, scores.matches, strict=True))
    ]
    return Scored(pairing.name, scores.measures, rows, [*notes, *scores.notes])
