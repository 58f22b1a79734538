"""A track that is dead for a while. Silence alone proves nothing, since its owner may be listening.

What shows it is that the bleed which it has at other times is missing. A gate takes that too, but
again and again.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt
from mdld_sep.recording.failures import runs_of_hiss, warn_of_dead_spans
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.tracks.links import ACROSS_A_ROOM_MS, Link

_MISSING_BLEED_SHARE = 0.01  # of the expected bleed
_BLEED_TOLERANCE = 10  # within this factor of it
_LEAST_SECONDS = 1.0
_LEAST_MISSING_SECONDS = 0.4
_MOST_FAILURES = 2
_MORE_EVERY_SECONDS = 300


def warn_of_failures(
    recording: Recording, links: Sequence[Link], levels: Floats, step: float
) -> None:
    """`levels` are the (tracks, frames) powers, `step` seconds apart."""
    for track, own in enumerate(levels):
        near = [x for x in links if x.target == track and abs(x.lag_ms) <= ACROSS_A_ROOM_MS]
        runs = _dead_runs(own, _expected(near, levels), step) if near else []
        edges = np.append(np.arange(len(own)) * round(step * recording.rate), recording.samples)
        spans = [(edges[start], edges[end]) for start, end in runs]
        warn_of_dead_spans(recording, recording.channels[track], spans, Doubt(Cause.TRACK_FAILED))


def _expected(links: list[Link], levels: Floats) -> Floats:
    """The bleed of those who speak up. Where none does, it is 0."""
    loud = levels * (levels > levels.mean(axis=1, keepdims=True) / 3)
    bleed = np.max([link.gain * loud[link.source] for link in links], axis=0)
    return np.asarray(ndimage.minimum_filter1d(bleed, 2))


def _dead_runs(own: Floats, expected: Floats, step: float) -> list[tuple[int, int]]:
    missing = own < _MISSING_BLEED_SHARE * expected
    heard = (own > expected / _BLEED_TOLERANCE) & (own < expected * _BLEED_TOLERANCE)
    if not missing.any() or heard.sum() * step < _LEAST_SECONDS:
        return []
    flat = runs_of_hiss(own, float(np.median(own[missing])) + 1e-15)
    runs = [(start, end) for start, end in flat if missing[start:end].any()]
    if len(runs) > _MOST_FAILURES + len(own) * step / _MORE_EVERY_SECONDS:
        return []
    return [
        (start, end)
        for start, end in runs
        if (end - start) * step >= _LEAST_SECONDS
        and missing[start:end].sum() * step >= _LEAST_MISSING_SECONDS
    ]
