"""Scores as JSON and CSV. docs/commands.md describes both."""

import json
import math
from pathlib import Path

from mdld_sep.atomic import write_text
from mdld_sep.batch.evaluating import Scored, mean_of
from mdld_sep.scoring.scores import MEASURES
from mdld_sep.tables.spreadsheet import write_csv


def write_json_scores(path: Path, mixtures: list[Scored], left_out: list[str]) -> None:
    document = {
        "mean": _for_json(mean_of([mixture.mean for mixture in mixtures])),
        "mixtures": [
            {
                "name": mixture.name,
                "measures": mixture.measures,
                "mean": _for_json(mixture.mean),
                "sources": [
                    {"reference": row.reference, "estimate": row.estimate} | _for_json(row.decibels)
                    for row in mixture.rows
                ],
                "notes": mixture.notes,
            }
            for mixture in mixtures
        ],
        "left_out": left_out,
    }
    write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def _for_json(decibels: dict[str, float]) -> dict[str, float | str | None]:
    """JSON has no infinity. These spellings are read by float() and by JavaScript's Number()."""
    words = {math.inf: "Infinity", -math.inf: "-Infinity"}
    return {key: None if math.isnan(x) else words.get(x, x) for key, x in decibels.items()}


def write_csv_scores(path: Path, mixtures: list[Scored]) -> None:
    rows: list[list[object]] = [["mixture", "reference", "estimate", "measures", *MEASURES]]
    for mixture in mixtures:
        for row in mixture.rows:
            values = [None if math.isnan(x) else round(x, 4) for x in row.decibels.values()]
            rows.append([mixture.name, row.reference, row.estimate, mixture.measures, *values])
    write_csv(path, rows)
