"""Scores as JSON and CSV. docs/scoring.md describes both."""

import dataclasses
import json
import math
from collections.abc import Sequence
from pathlib import Path

from mdld_sep.batch.comparing import Compared, System
from mdld_sep.batch.evaluating import Decibels, Row, Scored, by_kind, mean_of, medians_by_stem
from mdld_sep.core.atomic import write_text
from mdld_sep.core.settings.schema import EvaluateSettings
from mdld_sep.core.tables.spreadsheet import write_csv
from mdld_sep.core.version import __version__
from mdld_sep.scoring.comparison import CONFIDENCE, Comparison
from mdld_sep.scoring.result import MEASURES, MORE_MEASURES


def write_json_scores(
    path: Path, systems: list[System], compared: Compared | None, settings: EvaluateSettings
) -> None:
    each = [_system(system, settings.window_seconds) for system in systems if system.mixtures]
    document: dict[str, object] = {"systems": each} if systems[1:] else each[0]
    if compared:
        each_measure = [_comparison(table, compared) for table in compared.comparisons]
        document |= {"comparison": each_measure[0], "comparisons": each_measure}
    document |= {"version": __version__, "settings": {"evaluate": dataclasses.asdict(settings)}}
    write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def _system(system: System, window: float | None) -> dict[str, object]:
    mixtures = system.mixtures
    document: dict[str, object] = {
        "mean": _mean(mixtures),
        "mixtures": [
            {
                "name": mixture.name,
                "measures": mixture.measures,
                "mean": _for_json(mixture.mean),
                "sources": [_source(row) for row in mixture.rows],
                "notes": mixture.notes,
                "engine": mixture.engine,
            }
            for mixture in mixtures
        ],
        "left_out": system.left_out,
        "kinds": {kind: _mean(members) for kind, members in by_kind(mixtures).items()},
        "system": system.name,
    }
    if window:
        medians = {name: _for_json(x) for name, x in medians_by_stem(mixtures).items()}
        document |= {"window": window, "medians": medians}
    return document


def _comparison(table: Comparison, compared: Compared) -> object:
    differences = zip(table.systems[1:], table.differences, strict=True)
    return {
        "measure": table.measure,
        "mixtures": table.mixtures,
        "not_compared": compared.lacking,
        "caveats": compared.doubts,
        "means": _for_json(dict(zip(table.systems, table.means.tolist(), strict=True))),
        "differences": {name: _for_json(dataclasses.asdict(x)) for name, x in differences},
        "confidence": CONFIDENCE,
    }


def _mean(mixtures: list[Scored]) -> object:
    return _for_json(mean_of([mixture.mean for mixture in mixtures]))


def _source(row: Row) -> object:
    source = {"reference": row.reference, "estimate": row.estimate, **_for_json(row.decibels)}
    windows = {key: list(map(_number, values)) for key, values in row.windows.items()}
    return {**source, "median": _for_json(row.median), "windows": windows} if windows else source


def _for_json(decibels: Decibels) -> dict[str, float | str | None]:
    return {key: _number(value) for key, value in decibels.items()}


def _number(value: float) -> float | str | None:
    """JSON has no infinity. These spellings are read by float() and by JavaScript's Number()."""
    words = {math.inf: "Infinity", -math.inf: "-Infinity"}
    return None if math.isnan(value) else words.get(value, value)


def write_csv_scores(path: Path, systems: list[System]) -> None:
    def cells(decibels: Decibels) -> list[float | None]:
        return [None if math.isnan(x) else round(x, 4) for x in decibels.values()]

    header = ["mixture", "reference", "estimate", "measures", *MEASURES, *MORE_MEASURES, "engine"]
    scored = [(system.name, mixture) for system in systems for mixture in system.mixtures]
    medians = [f"median_{x}" for x in scored[0][1].rows[0].windows]
    rows: list[Sequence[object]] = [[*header, *medians, "system"]]
    for system, mixture in scored:
        for row in mixture.rows:
            names = [mixture.name, row.reference, row.estimate, mixture.measures]
            rows.append([*names, *cells(row.decibels), mixture.engine, *cells(row.median), system])
    write_csv(path, rows)
