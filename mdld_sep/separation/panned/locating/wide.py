"""A wide stereo stem is one source, though its edges may each make a peak."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.settings import Settings
from mdld_sep.directional.points import join
from mdld_sep.directional.sphere import from_angles
from mdld_sep.separation.panned.locating.evidence import Candidate, Evidence
from mdld_sep.separation.panned.positions import pan_degrees

_STEP_DEGREES = 1.5


def with_wide_sources_joined(evidence: Evidence, settings: Settings) -> Evidence:
    """Join neighbouring peaks if the points between them never thin out, as between two sources."""
    own, points = settings.count, evidence.points
    sure = [each for each in evidence.candidates if each.score >= own.threshold]
    if points.directions.shape[1] != 2 or len(sure) < 2:
        return evidence
    angles = pan_degrees(points.directions)

    def on_one_ridge(low: float, high: float) -> bool:
        sites = np.linspace(low, high, max(3, round((high - low) / _STEP_DEGREES)))
        reach = min(_STEP_DEGREES, (high - low) / 4)
        heights = (np.abs(angles - sites[:, None]) < reach) @ points.weights
        return bool(heights.min() > own.ridge_share * max(heights[0], heights[-1]) > 0)

    groups: list[list[Candidate]] = []
    for each in sorted(sure, key=_degrees):
        if groups and on_one_ridge(_degrees(groups[-1][-1]), _degrees(each)):
            groups[-1].append(each)
        else:
            groups.append([each])

    def joined(group: list[Candidate]) -> Candidate:
        low, high = _degrees(group[0]), _degrees(group[-1])
        inside = (angles >= low - _STEP_DEGREES) & (angles <= high + _STEP_DEGREES)
        middle = np.average(angles[inside], weights=points.weights[inside])
        around = join([each.points for each in group])
        best = max(each.score for each in group)
        return Candidate(from_angles(np.radians([middle]))[0], best, around, (low, high))

    wide = [joined(group) if group[1:] else group[0] for group in groups]
    ripples = [each.span for each in wide if each.span]
    faint = [
        each
        for each in evidence.candidates[len(sure) :]
        if not any(low < _degrees(each) < high for low, high in ripples)
    ]
    return replace(evidence, candidates=sorted(wide, key=lambda each: -each.score) + faint)


def _degrees(candidate: Candidate) -> float:
    return float(pan_degrees(candidate.direction))
