"""How many sources the evidence shows, and whether it shows that separation cannot work."""

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.locating.panned.evidence import Evidence
from mdld_sep.settings import Settings
from mdld_sep.settings.schema import CountSettings


def count_sources(evidence: Evidence, settings: CountSettings) -> tuple[int, int | None]:
    """The count, and the runner-up if a peak lies near the threshold."""
    margins = [each.score / settings.threshold for each in evidence.candidates[:MAX_SOURCES]]
    count = max(1, sum(margin >= 1 for margin in margins))
    closeness = {
        count - 1: 1 / margins[count - 1] if count > 1 else 0,
        count + 1: margins[count] if count < len(margins) else 0,
    }
    runner_up = max(closeness, key=closeness.__getitem__)
    return count, runner_up if closeness[runner_up] * settings.close_call >= 1 else None


def doubt(evidence: Evidence, covariance: Floats, asked: int | None, settings: Settings) -> str:
    """The one main reason to expect a poor result, or nothing."""
    threshold = settings.count.threshold
    in_phase, in_any_phase = evidence.in_phase
    if in_any_phase > settings.doubt.least_weight and (
        in_phase < settings.doubt.in_phase_share * in_any_phase
    ):
        return (
            "this seems to be a room recording: its channels differ in timing, not only in level. "
            "Only panned sources can be told apart, so expect a poor result"
        )
    found = [each for each in evidence.candidates if each.score >= threshold]
    if not found or not _explains(evidence, covariance, settings):
        return (
            "much of this mix has no clear position, as in a studio master with stereo effects. "
            "Sources that are spread out or share a position stay together, so expect a poor result"
        )
    if asked is not None and asked > len(found):
        positions = f"{len(found)} clear position{'s' * (len(found) > 1)}"
        return (
            f"{asked} sources were asked for, but the audio has only {positions}. "
            "The extra files may be nearly empty or hold part of another source"
        )
    return ""


def _explains(evidence: Evidence, covariance: Floats, settings: Settings) -> bool:
    """Whether most single-source points lie on the peaks, and nearly all energy in their span."""
    scores = np.array([each.score for each in evidence.candidates])
    directions = np.array([each.direction for each in evidence.candidates])
    found = directions[scores >= settings.count.threshold]
    nearest = degrees_between(found, evidence.points.directions).min(axis=0)
    weights = evidence.points.weights
    on_peaks = weights[nearest < settings.locate.resolution_degrees].sum() / weights.sum()
    # A doubtful peak must not explain away all that is diffuse.
    sure = found[: max(1, np.sum(scores >= settings.count.threshold * settings.count.close_call))]
    spanned = np.trace(np.linalg.pinv(sure) @ sure @ covariance) / np.trace(covariance)
    return bool(
        on_peaks >= settings.doubt.on_peak_share
        and 1 - spanned <= 10 ** (settings.doubt.unexplained_db / 10)
    )
