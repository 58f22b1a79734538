"""Divisive clustering of speaker embeddings, and Viterbi resegmentation."""

import itertools
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers, Masks
from mdld_sep.networks.loading import Networks
from mdld_sep.voices.cells import CELL_FRAMES, Cells, embeddings_of, windows_of

_WINDOW_SECONDS = 1.4
_MOST_WINDOWS = 800
_LEAST_WINDOWS = 3  # of one person: about 3 s of speech
_ENOUGH_WINDOWS = 16  # of a place
_SAME_VOICE_SIMILARITY = 0.79  # of `likeness`
_SIMILARITY_SPREAD = 0.32  # how far that of one window strays
_REPEAT_COSINE = 0.88  # a cosine that other words seldom reach
_REPEAT_DISTANCE_SHARE = 0.3  # of their distance
_MOST_HARMONIC_STABILITY = 0.45  # more than this, and it is an instrument
_AROUND_CELLS = 2  # on either side of a cell
_CHANGE_COST = 0.2  # in cosines


@dataclass(frozen=True, eq=False)
class Voice:
    windows: Floats  # (windows, dimensions) embeddings

    @property
    def centre(self) -> Floats:
        total = self.windows.sum(axis=0)
        return np.asarray(total / (np.linalg.norm(total) + TINY))


def likeness(one: Voice, other: Voice) -> float:
    """The mean cosine between their windows, against that within each. One voice gives about 1.

    Unlike the cosine of their centres, it does not fall when there is little speech.
    """
    within = _within(one) * _within(other)
    return float((one.windows @ other.windows.T).mean() / np.sqrt(within))


def _within(voice: Voice) -> float:
    count, total = len(voice.windows), voice.windows.sum(axis=0)
    return max(float(total @ total - count) / (count * (count - 1)), 0.2) if count > 1 else 0.6


def voice_in(cells: Cells, chosen: Integers, networks: Networks) -> Voice | None:
    if not (windows := windows_of(cells, chosen.tolist(), _WINDOW_SECONDS)):
        return None
    found = embeddings_of(cells, windows[:: -(-len(windows) // _MOST_WINDOWS)], networks)
    return Voice(found[~_are_repeats(found)])


def _are_repeats(windows: Floats) -> Masks:
    """A message that is played again is no more evidence, and its copies would pass for a voice.

    A copy is far nearer to its original than other words are, however steady the voice is.
    """
    cosines = windows @ windows.T
    nearest, usual = np.tril(cosines, -1).max(axis=1), np.quantile(cosines, 0.75, axis=1)
    return np.asarray(
        (nearest > _REPEAT_COSINE) & (1 - nearest < _REPEAT_DISTANCE_SHARE * (1 - usual))
    )


def voices_in(
    cells: Cells, alone: Integers, networks: Networks, count: int | None = None
) -> list[Voice]:
    """Those heard in the cells `alone`, in which just one speaks. An instrument is one.

    Groups are split in two, the least alike halves first, while they are two voices or too few.
    """
    if not (whole := voice_in(cells, alone, networks)):
        return []
    voices = [whole]
    while (len(voices) < count) if count else is_talk(cells, alone):
        splits = [(_at_most(*x), n, x) for n, voice in enumerate(voices) if (x := _halves(voice))]
        best = min(splits, key=lambda split: split[0], default=None)
        if not best or (not count and best[0] > _SAME_VOICE_SIMILARITY):
            break
        voices[best[1] : best[1] + 1] = best[2]
    return voices if count else _rejoined(voices)


def _rejoined(voices: list[Voice]) -> list[Voice]:
    """An early split of three voices or more can go through the middle of one."""
    pair = max(itertools.combinations(voices, 2), key=lambda x: likeness(*x), default=None)
    if not pair or likeness(*pair) <= _SAME_VOICE_SIMILARITY:
        return voices
    joined = Voice(np.vstack([voice.windows for voice in pair]))
    return _rejoined([joined, *(voice for voice in voices if voice not in pair)])


def _at_most(one: Voice, other: Voice) -> float:
    """Their likeness may be this high: a few windows can be unlike the rest by chance.

    With few in all, the best of the splits that were tried is lower by chance too.
    """
    counts = len(one.windows), len(other.windows)
    selection = max(1 / sum(counts) - 1 / _ENOUGH_WINDOWS, 0)
    return float(likeness(one, other) + _SIMILARITY_SPREAD / min(counts) ** 0.5 + selection)


def is_talk(cells: Cells, alone: Integers) -> bool:
    stability, speech = (x.reshape(-1, CELL_FRAMES)[alone] for x in (cells.stability, cells.speech))
    return bool(np.median(stability[speech > 0]) < _MOST_HARMONIC_STABILITY)


def _halves(voice: Voice) -> list[Voice] | None:
    """By spherical k-means from each of the first principal axes; the least alike halves win."""
    windows, found = voice.windows, []
    for axis in np.linalg.svd(windows - windows.mean(axis=0), full_matrices=False)[0].T[:3]:
        side = axis > 0
        for _ in range(8):
            if min(side.sum(), (~side).sum()) < _LEAST_WINDOWS:
                break
            halves = [Voice(windows[side]), Voice(windows[~side])]
            side = windows @ (halves[0].centre - halves[1].centre) > 0
        else:
            found.append(halves)
    return min(found, key=lambda halves: likeness(*halves), default=None)


def speakers_of(cells: Cells, heard: Integers, voices: list[Voice], networks: Networks) -> Integers:
    """Which of the voices each of the cells `heard` has: the best path, by Viterbi's algorithm."""
    if len(voices) < 2 or not len(heard):
        return np.zeros(len(heard), int)
    ends = (
        np.searchsorted(heard, heard - _AROUND_CELLS),
        np.searchsorted(heard, heard + _AROUND_CELLS + 1),
    )
    around = embeddings_of(cells, (heard[a:b] for a, b in zip(*ends, strict=True)), networks)
    weights = cells.seconds[heard, None] / (CELL_FRAMES * cells.step)
    scores = around @ np.array([voice.centre for voice in voices]).T * weights
    # A change is likelier after a pause.
    costs = _CHANGE_COST * np.where(
        np.diff(heard) > 1, 0.3, np.minimum(weights[1:, 0], weights[:-1, 0]).clip(0.4)
    )
    best, before = scores[0], np.zeros(scores.shape, int)
    for cell, cost in enumerate(costs, 1):
        stays = best >= best.max() - cost
        before[cell] = np.where(stays, np.arange(len(voices)), best.argmax())
        best = np.where(stays, best, best.max() - cost) + scores[cell]
    path = [int(best.argmax())]
    for choices in before[:0:-1]:
        path.append(int(choices[path[-1]]))
    return np.array(path[::-1])
