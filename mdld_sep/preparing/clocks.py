"""A recorder's offset, drift and lost samples, from its lags against another.

Against time, the lags lie on parallel lines, one for each place that sound comes from. Their slope
is the drift, and where all of them jump at once, samples were lost.
"""

from dataclasses import dataclass

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.preparing.lags import Lags

_MOST_DRIFT = 300e-6
_SHARP, _LINE = 6e-5, 3e-4  # seconds: how exact a lag is, and how wide a leaning talker's line
_PAIRS = 40_000
_AS_GOOD = 0.93  # no drift is believed unless it fits this much better than none
_BLOCK, _STRIDE = 80, 20  # lags that are compared with those before them
_ACROSS_A_ROOM = 0.03  # seconds by which two talkers' lags can differ
_LEAST_LINE = 0.04  # of the lags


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
    lines = level[_support(level, level) >= min(_LEAST_LINE, _support(level, level).max())]
    lines = lines[np.abs(lines - np.median(lines)) <= _ACROSS_A_ROOM]
    middle = np.quantile(lines, [0.02, 0.98]).mean() if len(lines) else np.median(level)
    return Clock(float(middle), drift, tuple(jumps))


def _drift(found: Lags) -> float:
    """The slope that most pairs of lags agree on, sought over ever longer times."""
    rng, times = np.random.default_rng(0), found.times
    drift, reach, apart = 0.0, _MOST_DRIFT, 4.0
    while True:
        first = rng.integers(len(times), size=_PAIRS)
        second = np.searchsorted(times, times[first] + rng.uniform(0.2, 1, _PAIRS) * apart)
        first, second = first[second < len(times)], second[second < len(times)]
        waits, changes = times[second] - times[first], found.lags[second] - found.lags[first]
        trials = np.append(drift + np.linspace(-reach, reach, 81), 0)
        scores = np.array(
            [
                np.exp(-0.5 * np.minimum(((changes - x * waits) / _SHARP) ** 2, 99)).sum()
                for x in trials
            ]
        )
        if scores.max() > 1:
            drift = float(trials[scores.argmax()])
        if apart >= np.ptp(times):
            return 0.0 if scores[-1] >= _AS_GOOD * scores.max() else drift
        reach, apart = min(reach, 2 * _LINE / apart), 3 * apart


def _support(lags: Floats, known: Floats) -> Floats:
    """For each lag, the share of the known ones that lie on its line."""
    ordered = np.sort(known)
    return (np.searchsorted(ordered, lags + _LINE) - np.searchsorted(ordered, lags - _LINE)) / len(
        known
    )


def _next_jump(level: Floats, since: int) -> tuple[int, float] | None:
    """The index and the size of the first jump after `since`, in lags that are rid of drift."""
    for start in range(since + _STRIDE // 2, len(level) - _STRIDE // 2, _STRIDE // 2):
        known, block = level[max(0, start - 10 * _BLOCK) : start], level[start : start + _BLOCK]
        if np.mean(_support(block, known) > _LEAST_LINE) > 0.15:
            continue
        size = _best_shift(block, known)
        moved = (block - size)[_support(block - size, known) > _LEAST_LINE]
        # One new line is a new talker, unless it lies further off than a room is wide.
        is_pattern = len(moved) > 0.6 * len(block) and np.mean(_support(moved, moved)) < 0.75
        stays = np.mean(_support(level[start:], known) > _LEAST_LINE) < 0.1
        if (is_pattern and stays) or (abs(size) > _ACROSS_A_ROOM and len(moved) > len(block) / 4):
            first = max(since, start - _BLOCK)
            near = level[first : start + _BLOCK]
            known = level[max(0, first - 10 * _BLOCK) : max(first, start - _STRIDE, 1)]
            later = _support(near - size, known) - _support(near, known)
            index = first + 1 + int(np.argmin(np.cumsum(np.sign(later))))
            return min(max(index, since + 1), len(level) - 1), size
    return None


def _best_shift(block: Floats, known: Floats) -> float:
    """The one that puts most of the block's lags on known lines, and then most closely."""
    differences = np.sort((block[:, None] - known[-3 * _BLOCK :]).ravel())
    trials = differences[:: max(1, len(differences) // 300)]
    hits = _support((block - trials[:, None]).ravel(), known).reshape(len(trials), -1)
    best = trials[np.sqrt(hits).sum(axis=1).argmax()]
    return float(np.median(differences[np.abs(differences - best) <= _LINE]))
