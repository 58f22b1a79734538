"""Several systems' scores on the same mixtures, and how far each is from the first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mdld_sep.core.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Difference:
    """A mean of paired differences. The interval is NaN where there is no spread to measure."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Comparison:
    measure: str  # as a heading, such as "image SDR"
    systems: list[str]
    mixtures: list[str]
    scores: Floats  # (mixtures, systems), in dB

    @property
    def means(self) -> Floats:
        with np.errstate(invalid="ignore"):  # infinities of both signs
            return np.asarray(self.scores.mean(axis=0))

    @property
    def differences(self) -> list[Difference]:
        """Of each system after the first."""
        return [paired_difference(x, self.scores[:, 0]) for x in self.scores.T[1:]]

    def rows(self) -> list[list[str]]:
        """The table as text, from its heading down."""
        named = [*zip(self.mixtures, self.scores, strict=True), ("mean", self.means)]
        rows = [["mixture", *self.systems], *([name, *map(_figure, row)] for name, row in named)]
        if differences := self.differences:
            rows.append(["difference", "", *(_figure(x.mean, "+") for x in differences)])
        if any(math.isfinite(x.low) for x in differences):
            spans = [f"{_figure(x.low, '+')} to {_figure(x.high, '+')}" for x in differences]
            rows.append([f"{CONFIDENCE:.0%} interval", "", *spans])
        return rows


def side_by_side(comparisons: Sequence[Comparison]) -> list[list[str]]:
    """One table as text, with all systems under each measure in turn, as the paper has them."""
    tables = [comparison.rows() for comparison in comparisons]
    if tables[1:]:
        for comparison, (heading, *_) in zip(comparisons, tables, strict=True):
            heading[1:] = [f"{comparison.measure.split()[-1]} {name}" for name in heading[1:]]
    longest = max(tables, key=len)  # a measure may lack its interval
    tables = [x + [[""] * len(x[0])] * (len(longest) - len(x)) for x in tables]
    return [
        [row[0], *(cell for table in tables for cell in table[number][1:])]
        for number, row in enumerate(longest)
    ]


def paired_difference(scores: Floats, baseline: Floats) -> Difference:
    """Student's t interval. Pairing takes out how hard each mixture is."""
    with np.errstate(invalid="ignore"):
        gaps = scores - baseline
        mean = float(gaps.mean())
    if len(gaps) < 2 or not math.isfinite(mean):
        return Difference(mean, math.nan, math.nan)
    standard_error = gaps.std(ddof=1) / math.sqrt(len(gaps))
    reach = float(stdtrit(len(gaps) - 1, (1 + CONFIDENCE) / 2) * standard_error)
    return Difference(mean, mean - reach, mean + reach)


def _figure(decibels: float, sign: str = "") -> str:
    return "-" if math.isnan(decibels) else f"{decibels:{sign}.2f}"
