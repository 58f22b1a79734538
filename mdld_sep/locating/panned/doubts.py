"""When a panned result is not to be trusted, and what to try instead."""

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.locating.panned.cells import share_at
from mdld_sep.locating.panned.evidence import Candidate, Evidence
from mdld_sep.locating.panned.second_look import loose_position, missing_position
from mdld_sep.mixing.positions import describe_position, pan_degrees
from mdld_sep.settings import Settings
from mdld_sep.words import counted

_CODED_WITHIN_DEGREES = 0.5


def doubt(
    evidence: Evidence, recording: Recording, means: Floats, asked: bool, settings: Settings
) -> str:
    """The one main reason to expect a poor result, or nothing. `means` follow the candidates."""
    found = [each for each in evidence.candidates if each.score >= settings.count.threshold]
    if not found or not _explains(evidence, recording.covariance, settings):
        return (
            "much of this mix has no clear position, as in a studio master with stereo effects. "
            "Sources that are spread out or share a position stay together, so expect a poor "
            "result. If microphones recorded it, try --mixing convolutive"
        )
    if len(means) > len(found):
        more = ", since position alone cannot split what lies together" * (len(found) == 1)
        return (
            f"{len(means)} sources were asked for, but the audio has only "
            f"{counted(len(found), 'clear position')}. The extra files may be nearly empty or hold "
            f"part of another source{more or f'; try -n {len(found)}'}"
        )
    if not asked and _at_one_position(evidence, means, settings):
        return (
            f"nearly everything lies at one position ({describe_position(means[0])}), as in most "
            "commercial masters. Position cannot split what lies there, so it stays in one file"
        )
    coded = recording.stream.lossy and _coding_doubt(evidence, found, len(means), settings)
    return coded or _stereo_doubt(evidence, means, asked, settings)


def _coding_doubt(
    evidence: Evidence, found: list[Candidate], count: int, settings: Settings
) -> str:
    """A codec drops a quiet band's side, or one channel, which makes a peak at 45°, 0° or 90°."""
    if (cells := evidence.cells) is None:
        return ""
    degrees = pan_degrees(np.array([each.direction for each in found]))
    shares = [share_at(cells, x.direction, settings.locate.resolution_degrees) for x in found]
    coded = np.abs((degrees + 22.5) % 45 - 22.5) < _CODED_WITHIN_DEGREES
    coded &= np.less(shares, settings.doubt.coded_share)
    if not coded[:count].any() or coded.all():
        return ""
    return (
        f"the faint source at {abs(degrees[coded][0]):.0f}° may come from lossy coding, which "
        "moves quiet sounds to the centre or a side; to do without it, try "
        f"{_as_option(degrees[~coded])}"
    )


def _at_one_position(evidence: Evidence, means: Floats, settings: Settings) -> bool:
    if len(means) == 1 or evidence.cells is None:
        return len(means) == 1
    share = share_at(evidence.cells, means[0], settings.locate.resolution_degrees)
    return share > settings.doubt.one_position_share


def _stereo_doubt(evidence: Evidence, means: Floats, asked: bool, settings: Settings) -> str:
    if (cells := evidence.cells) is None:
        return ""
    if spans := [each.span for each in evidence.candidates[: len(means)] if each.span]:
        return (
            f"the sound from {spans[0][0]:.0f}° to {spans[0][1]:.0f}° was taken for one wide "
            f"source; if it is two, try -n {len(means) + 1}"
        ) * (not asked)
    known, own = pan_degrees(means), settings.count
    following = evidence.candidates[len(means) :][:1]
    close = [x for x in following if x.score * own.close_call >= own.threshold]
    missing = pan_degrees(close[0].direction) if close else missing_position(cells, known, settings)
    if missing is not None and not asked:
        count = f"-n {len(means) + 1}, or " * bool(close)
        return (
            f"one more source may lie near {missing:.0f}°, too seldom alone to be sure of; "
            f"try {count}{_as_option(np.append(known, missing))}"
        )
    if loose := loose_position(cells, known, evidence.candidates[: len(means)], settings):
        (index, better), others = loose, np.delete(known, loose[0])
        return (
            f"the source at {known[index]:.1f}° is seldom alone, so its position may be a few "
            f"degrees off; to move it, start from {_as_option(np.append(others, better))}"
        )
    return ""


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
