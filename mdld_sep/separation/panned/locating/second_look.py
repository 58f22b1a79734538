"""Checking a stereo count: would one source more, or a moved one, explain the mix better?

A bass under a kick drum is never alone, so it makes only a faint peak. But it is loud, and the
other positions cannot explain it.
"""

from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.separation.panned.locating.cells import Cells, misfit
from mdld_sep.separation.panned.locating.evidence import Candidate, Evidence
from mdld_sep.separation.panned.positions import pan_degrees

_GRID = np.arange(0, 90.1, 2)
_APART_DEGREES = 5  # nearer than this, a source is moved, not added
_MOVES = np.arange(-4, 4.1, 0.5)


def reconsidered(evidence: Evidence, settings: Settings) -> Evidence:
    """Raise the score of each faint peak that explains much, the most telling first."""
    own, cells = settings.count, evidence.cells
    sure = [each for each in evidence.candidates if each.score >= own.threshold]
    faint = [x for x in evidence.candidates if own.faintest <= x.score / own.threshold < 1]
    if cells is None or not sure or not faint:
        return evidence
    rest = evidence.candidates[len(sure) + len(faint) :]
    while faint:
        known = pan_degrees(np.array([each.direction for each in sure]))
        worth = [
            _gain(cells, known, float(pan_degrees(x.direction))) * x.score / own.least_gain
            for x in faint
        ]
        best = int(np.argmax(worth))
        if worth[best] < own.threshold:
            faint = [replace(x, score=max(x.score, w)) for x, w in zip(faint, worth, strict=True)]
            break
        sure.append(replace(faint.pop(best), score=min(worth[best], sure[-1].score)))
    return replace(evidence, candidates=sure + sorted(faint, key=lambda x: -x.score) + rest)


def _gain(cells: Cells, known: Floats, added: float) -> float:
    if len(known) < 2:  # any second position would explain whatever is not at the first
        return 0.0
    if np.abs((known - added + 90) % 180 - 90).min() < _APART_DEGREES:
        return 0.0
    return misfit(cells, known) - misfit(cells, np.append(known, added))


def missing_position(cells: Cells, known: Floats, settings: Settings) -> float | None:
    """Where a source seems to be that made no peak at all."""
    if len(known) < 2 or misfit(cells, known) < settings.doubt.missing_gain:
        return None
    gains = [_gain(cells, known, float(degrees)) for degrees in _GRID]
    return float(_GRID[np.argmax(gains)]) if max(gains) >= settings.doubt.missing_gain else None


def loose_position(
    cells: Cells, known: Floats, candidates: list[Candidate], settings: Settings
) -> tuple[int, float] | None:
    """A source whose peak is weak and blurred, as when a neighbour pulls it; and a better guess."""
    own = settings.doubt
    for index, each in enumerate(candidates if len(known) > 1 else ()):
        offsets = (pan_degrees(each.points.directions) - known[index] + 90) % 180 - 90
        blur = np.average(np.abs(offsets), weights=each.points.weights)
        if each.score < own.weak_peak * settings.count.threshold and blur > own.blur_degrees:
            moved = [known + move * (np.arange(len(known)) == index) for move in _MOVES]
            return index, float(min(moved, key=lambda degrees: misfit(cells, degrees))[index])
    return None
