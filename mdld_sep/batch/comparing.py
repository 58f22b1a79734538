"""Several folders of estimates, on the mixtures that all of them have."""

import collections
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mdld_sep.batch.evaluating import Scored
from mdld_sep.core.errors import InputError
from mdld_sep.core.wording import listed, measure_title
from mdld_sep.scoring.comparison import Comparison


@dataclass(frozen=True)
class System:
    name: str
    mixtures: list[Scored] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Compared:
    comparisons: list[Comparison]  # one for each measure
    lacking: dict[str, list[str]]  # the mixtures that are not in it, and the systems without them
    doubts: list[str]

    @property
    def not_compared(self) -> list[str]:
        return [
            f"Not compared: {mixture}, which has no score from {listed(systems)}"
            for mixture, systems in self.lacking.items()
        ]


def system_names(folders: Sequence[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as tell it from the others.

    >>> system_names([Path("a/out"), Path("b/out"), Path("runs/ours")])
    ['a/out', 'b/out', 'ours']
    """
    parts = [Path(os.path.abspath(folder)).parts for folder in folders]
    names = []
    for folder, own in zip(folders, parts, strict=True):
        if parts.count(own) > 1:
            raise InputError(f"{folder}: is given twice")
        depth = 1
        while sum(other[-depth:] == own[-depth:] for other in parts) > 1:
            depth += 1
        names.append("/".join(own[-depth:]))
    return names


def compare(systems: Sequence[System], measures: Sequence[str]) -> Compared:
    by_subject: dict[object, dict[str, Scored]] = collections.defaultdict(dict)
    for system in systems:
        for scored in system.mixtures:
            by_subject[scored.subject][system.name] = scored
    names = [system.name for system in systems]
    common: list[list[Scored]] = []
    lacking: dict[str, list[str]] = {}
    for found in by_subject.values():
        measured = {
            name: x
            for name, x in found.items()
            if not any(math.isnan(x.mean[key]) for key in measures)
        }
        if len(measured) == len(systems):
            common.append([measured[name] for name in names])
        else:
            title = next(iter(found.values())).title
            lacking[title] = [name for name in names if name not in measured]
    if not common:
        titles = listed(list(map(measure_title, measures)))
        raise InputError(f"no mixture has its {titles} from all of {listed(names)}")
    kinds = sorted({scored.measures[:-1] for row in common for scored in row})
    comparisons = [
        Comparison(
            f"{' and '.join(kinds)} {measure_title(measure)}",
            names,
            [row[0].title for row in common],
            np.array([[scored.mean[measure] for scored in row] for row in common]),
        )
        for measure in measures
    ]
    doubts = [doubt for row in common for doubt in _unlike(row, names)]
    return Compared(comparisons, lacking, doubts)


def _unlike(row: list[Scored], names: list[str]) -> list[str]:
    """Why one mixture's means do not measure the same thing."""
    doubts = []
    by_images = [name for name, x in zip(names, row, strict=True) if x.measures == "images"]
    if 0 < len(by_images) < len(row):
        doubts.append(
            f"{row[0].title}: only {listed(by_images)} could be scored as images, which is "
            "stricter; --set evaluate.measures=sources scores all alike"
        )
    counts = [sum(source.estimate is not None for source in scored.rows) for scored in row]
    doubts += [
        f"{row[0].title}: the mean of {name} is over only {count} of {len(row[0].rows)} references"
        for name, count in zip(names, counts, strict=True)
        if count < len(row[0].rows) and (count < max(counts) or len(row) == 1)
    ]
    return doubts
