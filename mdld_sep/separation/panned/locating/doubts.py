"""When a panned result is not to be trusted, and what to try instead."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.core.wording import counted
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.cells import share_at
from mdld_sep.separation.panned.locating.evidence import Candidate, Evidence
from mdld_sep.separation.panned.locating.second_look import loose_position, missing_position
from mdld_sep.separation.panned.positions import describe_position, pan_degrees

_FAINT_SHARE = 0.1  # of the energy; a source with more is not made by coding, however weak its peak
_CODED_WITHIN_DEGREES = 0.5


def doubt(
    evidence: Evidence, recording: Recording, means: Floats, asked: bool, settings: Settings
) -> Doubt | None:
    """The one main reason to expect a poor result. `means` follow the candidates."""
    found = [each for each in evidence.candidates if each.score >= settings.count.threshold]
    if not found or not _explains(evidence, recording.covariance, settings):
        return Doubt(Cause.NO_POSITIONS, (Remedy.AS_A_ROOM,))
    if len(means) > len(found):
        facts = {"asked": len(means), "found": counted(len(found), "clear position")}
        remedies = (Remedy.COUNT,) if len(found) > 1 else ()
        return Doubt(Cause.TOO_MANY_ASKED, remedies, facts | {"count": len(found)})
    if not asked and _at_one_position(evidence, means, settings):
        return Doubt(
            Cause.ONE_POSITION, (Remedy.BY_VOICE,), {"position": describe_position(means[0])}
        )
    coded = recording.stream.lossy and _coding_doubt(evidence, found, len(means), settings)
    return coded or _stereo_doubt(evidence, means, asked, settings)


def _coding_doubt(
    evidence: Evidence, found: list[Candidate], count: int, settings: Settings
) -> Doubt | None:
    """A codec drops a quiet band's side, or one channel, which makes a peak at 45°, 0° or 90°."""
    if (cells := evidence.cells) is None:
        return None
    degrees = pan_degrees(np.array([each.direction for each in found]))
    shares = [share_at(cells, x.direction, settings.locate.resolution_degrees) for x in found]
    coded = np.abs((degrees + 22.5) % 45 - 22.5) < _CODED_WITHIN_DEGREES
    scores = np.array([each.score for each in found])
    is_weak = scores < min(settings.doubt.weak_peak * settings.count.threshold, scores.max() / 5)
    coded &= np.less(shares, np.where(is_weak, _FAINT_SHARE, settings.doubt.coded_share))
    if not coded[:count].any() or coded.all():
        return None
    facts = {"degrees": abs(degrees[coded][0]), "positions": _as_option(degrees[~coded])}
    return Doubt(Cause.CODED, (Remedy.DROP,), facts)


def _at_one_position(evidence: Evidence, means: Floats, settings: Settings) -> bool:
    if len(means) == 1 or evidence.cells is None:
        return len(means) == 1
    share = share_at(evidence.cells, means[0], settings.locate.resolution_degrees)
    return share > settings.doubt.one_position_share


def _stereo_doubt(
    evidence: Evidence, means: Floats, asked: bool, settings: Settings
) -> Doubt | None:
    if (cells := evidence.cells) is None:
        return None
    if spans := [each.span for each in evidence.candidates[: len(means)] if each.span]:
        facts: dict[str, object] = {
            "low": spans[0][0],
            "high": spans[0][1],
            "count": len(means) + 1,
        }
        return None if asked else Doubt(Cause.WIDE, (Remedy.SPLIT,), facts)
    known, own = pan_degrees(means), settings.count
    following = evidence.candidates[len(means) :][:1]
    close = [x for x in following if x.score * own.close_call >= own.threshold]
    missing = pan_degrees(close[0].direction) if close else missing_position(cells, known, settings)
    if missing is not None and not asked:
        remedies = (Remedy.COUNT, Remedy.ADD) if close else (Remedy.ADD,)
        facts = {"degrees": missing, "positions": _as_option(np.append(known, missing))}
        return Doubt(Cause.MISSING, remedies, facts | {"count": len(means) + 1})
    if loose := loose_position(cells, known, evidence.candidates[: len(means)], settings):
        index, better = loose
        moved = _as_option(np.append(np.delete(known, index), better))
        return Doubt(Cause.LOOSE, (Remedy.MOVE,), {"degrees": known[index], "positions": moved})
    return None


def _as_option(degrees: Floats) -> str:
    listed = ",".join(f"{round(angle, 1) + 0.0:g}" for angle in np.sort(degrees))
    return f"--positions{'=' if listed.startswith('-') else ' '}{listed}"


def _explains(evidence: Evidence, covariance: Floats, settings: Settings) -> bool:
    """Whether most single-source points lie on the peaks, and nearly all energy in their span."""
    scores = np.array([each.score for each in evidence.candidates])
    directions = np.array([each.direction for each in evidence.candidates])
    found = directions[scores >= settings.count.threshold]
    points, weights = evidence.points.directions, evidence.points.weights
    near = degrees_between(found, points).min(axis=0) < settings.locate.resolution_degrees
    for low, high in (each.span for each in evidence.candidates if each.span):
        near |= np.abs(pan_degrees(points) - (low + high) / 2) < (high - low) / 2
    on_peaks = weights[near].sum() / weights.sum()
    # A doubtful peak must not explain away all that is diffuse.
    sure = found[: max(1, np.sum(scores >= settings.count.threshold * settings.count.close_call))]
    spanned = np.trace(np.linalg.pinv(sure) @ sure @ covariance) / np.trace(covariance)
    return bool(
        on_peaks >= settings.doubt.on_peak_share
        and 1 - spanned <= 10 ** (settings.doubt.unexplained_db / 10)
    )
