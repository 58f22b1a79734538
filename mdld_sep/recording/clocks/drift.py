"""A recorder's offset, drift and lost samples, from its lags against another.

Against time, the lags lie on parallel lines, one for each place that sound comes from. Their slope
is the drift, and where all of them jump at once, samples were lost. People who speak one after
another give steps that can look like either, so each needs evidence that such steps cannot give.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import Floats
from mdld_sep.recording.clocks.lags import Lags

_MOST_DRIFT = 400e-6
_LAG_ERROR_SECONDS = 6e-5  # seconds: how exact a lag is
_LINE_WIDTH_SECONDS = 3e-4  # how wide a leaning talker's line
_MOST_PAIRS = 20_000
_EQUAL_FIT_SHARE = 0.9  # a fit that has this share of another's score is no worse
_SHORTEST_WAIT = 4.0  # seconds between the lags that are compared first
_BLOCK_LAGS, _STRIDE_LAGS = 80, 20  # lags that are compared with those before them
_ACROSS_A_ROOM = 0.03  # seconds by which two talkers' lags can differ
_LEAST_LINE_SHARE = 0.04  # of the lags


@dataclass(frozen=True)
class Clock:
    offset: float  # seconds after the reference's start at which it starts
    drift: float  # seconds that the reference counts for each of its own, less 1
    jumps: tuple[tuple[float, float], ...] = ()  # its own time, and the seconds that it lost there


def fit_clock(found: Lags) -> Clock:
    drift = _drift(found)
    level, jumps = found.lags - drift * found.times, []
    start = 0
    while jump := _next_jump(level, start):
        start, size = jump
        jumps.append((float(found.times[start - 1 : start + 1].mean()), size))
        level[start:] -= size
    if jumps:  # pairs across them now count too
        steady = level + drift * found.times
        drift = _drift(Lags(found.times, steady))
        level = steady - drift * found.times
    # Half way between the outermost talkers, each of whom is then first at their own microphone.
    lines = level[_support(level, level) >= min(_LEAST_LINE_SHARE, _support(level, level).max())]
    lines = lines[np.abs(lines - np.median(lines)) <= _ACROSS_A_ROOM]
    middle = np.quantile(lines, [0.02, 0.98]).mean() if len(lines) else np.median(level)
    return Clock(float(middle), drift, tuple(jumps))


def explained_share(clock: Clock, found: Lags) -> float:
    """Of the pairs of lags that are a few seconds apart. Those of two talkers never are."""
    waits, changes = _pairs(found, _SHORTEST_WAIT, np.random.default_rng(0))
    return _agreeing(waits, changes, clock.drift) / max(1, len(waits))


def _drift(found: Lags) -> float:
    """The slope that most pairs of lags agree on, sought over ever longer times.

    A clock drifts within each turn too. So a slope must fit no worse than none over every time.
    """
    rng, scales = np.random.default_rng(0), []
    drift, reach, apart = 0.0, _MOST_DRIFT, _SHORTEST_WAIT
    while True:
        scales.append(_pairs(found, apart, rng))
        trials = drift + np.linspace(-reach, reach, 81)
        scores = np.array([sum(_agreeing(*pairs, x) for pairs in scales[-2:]) for x in trials])
        if scores.max() > 1:
            drift = float(trials[scores.argmax()])
        if apart >= np.ptp(found.times):
            break
        reach, apart = min(reach, 2 * _LINE_WIDTH_SECONDS / apart), 3 * apart
    own, none = (np.array([_agreeing(*pairs, x) for pairs in scales]) for x in (drift, 0.0))
    return (
        drift
        if np.all(own >= _EQUAL_FIT_SHARE * none) and np.any(none < _EQUAL_FIT_SHARE * own - 1)
        else 0.0
    )


def _pairs(found: Lags, apart: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The times between random pairs of lags up to `apart` seconds apart, and their changes."""
    times = found.times
    first = rng.integers(len(times), size=_MOST_PAIRS)
    second = np.searchsorted(times, times[first] + rng.uniform(0.2, 1, _MOST_PAIRS) * apart)
    first, second = first[second < len(times)], second[second < len(times)]
    return times[second] - times[first], found.lags[second] - found.lags[first]


def _agreeing(waits: Floats, changes: Floats, drift: float) -> float:
    """About how many pairs the drift explains."""
    return float(
        np.exp(-0.5 * np.minimum(((changes - drift * waits) / _LAG_ERROR_SECONDS) ** 2, 99)).sum()
    )


def _support(lags: Floats, known: Floats) -> Floats:
    """For each lag, the share of the known ones that lie on its line."""
    ordered = np.sort(known)
    return (
        np.searchsorted(ordered, lags + _LINE_WIDTH_SECONDS)
        - np.searchsorted(ordered, lags - _LINE_WIDTH_SECONDS)
    ) / len(known)


def _next_jump(level: Floats, since: int) -> tuple[int, float] | None:
    """The index and the size of the first jump after `since`, in lags that are rid of drift."""
    for start in range(
        since + _STRIDE_LAGS // 2, len(level) - _STRIDE_LAGS // 2, _STRIDE_LAGS // 2
    ):
        known, block = (
            level[max(0, start - 10 * _BLOCK_LAGS) : start],
            level[start : start + _BLOCK_LAGS],
        )
        if np.mean(_support(block, known) > _LEAST_LINE_SHARE) > 0.15:
            continue
        size = _best_shift(block, known)
        moved = (block - size)[_support(block - size, known) > _LEAST_LINE_SHARE]
        # New lines are new talkers, unless they lie further off than a room is wide, or the same
        # people go on taking turns on them.
        is_pattern = len(moved) > 0.6 * len(block) and _are_in_turns(moved)
        is_far = abs(size) > _ACROSS_A_ROOM and len(moved) > len(block) / 4
        stays = np.mean(_support(level[start:], known) > _LEAST_LINE_SHARE) < 0.1
        if (is_pattern or is_far) and stays:
            first = max(since, start - _BLOCK_LAGS)
            near = level[first : start + _BLOCK_LAGS]
            known = level[max(0, first - 10 * _BLOCK_LAGS) : max(first, start - _STRIDE_LAGS, 1)]
            later = _support(near - size, known) - _support(near, known)
            index = first + 1 + int(np.argmin(np.cumsum(np.sign(later))))
            return min(max(index, since + 1), len(level) - 1), size
    return None


def _are_in_turns(lags: Floats) -> bool:
    """Whether they lie on several lines, and come back to one that they had left."""
    steady = ndimage.median_filter(lags, 5, mode="nearest")
    turns = steady[np.append(True, np.abs(np.diff(steady)) > 2 * _LINE_WIDTH_SECONDS)]
    returns = np.abs(turns[:, None] - turns)[np.triu_indices(len(turns), 2)] < _LINE_WIDTH_SECONDS
    return bool(np.mean(_support(lags, lags)) < 0.75 and returns.any())


def _best_shift(block: Floats, known: Floats) -> float:
    """The one that puts most of the block's lags on known lines, and then most closely."""
    differences = np.sort((block[:, None] - known[-3 * _BLOCK_LAGS :]).ravel())
    trials = differences[:: max(1, len(differences) // 300)]
    hits = _support((block - trials[:, None]).ravel(), known).reshape(len(trials), -1)
    best = trials[np.sqrt(hits).sum(axis=1).argmax()]
    return float(np.median(differences[np.abs(differences - best) <= _LINE_WIDTH_SECONDS]))
