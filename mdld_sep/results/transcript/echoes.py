"""Words that are only what is left of a neighbour in someone's stem."""

import bisect
import itertools
from collections.abc import Sequence

import numpy as np

from mdld_sep.core.arrays import Floats, Masks, runs_of
from mdld_sep.results.transcript.cues import Word

_WITHIN_SECONDS = 0.4
# Two who really say the same are about as loud as they always are.
_ECHO_POWER_RATIO = 10 ** (-6 / 10)
_SILENT_POWER_RATIO = 10 ** (-40 / 10)  # of a person's usual power
_RUN_WORDS = 3


def without_echoes(people: Sequence[Sequence[Word]]) -> list[list[Word]]:
    """Each one's words, less those that another says more plainly at the same moment.

    Microphones differ in gain, so a word is judged against its speaker's usual power. A stem may
    hold nothing but echoes, so in a run of the same words, which is no chance, the louder wins.
    """
    usual = [float(np.percentile([x.power for x in words] or [1], 80)) for words in people]
    kept = []
    for person, words in enumerate(people):
        is_echo = _powers_with_neighbours(words) < _SILENT_POWER_RATIO * usual[person]
        for other in (x for x in range(len(people)) if x != person):
            theirs = _powers_of_twins(words, people[other])
            own = np.array([word.power for word in words])
            is_fainter = own / usual[person] < _ECHO_POWER_RATIO * theirs / usual[other]
            is_echo |= is_fainter | _in_runs(own < _ECHO_POWER_RATIO * theirs)
        kept.append([word for word, echo in zip(words, is_echo, strict=True) if not echo])
    return kept


def _powers_with_neighbours(words: Sequence[Word]) -> Floats:
    """A real word whose time is a little off may lie in a pause, but the next one does not."""
    powers = np.array([word.power for word in words])
    for index, (word, after) in enumerate(itertools.pairwise(words)):
        if after.start - word.end < _WITHIN_SECONDS:
            powers[index : index + 2] = np.maximum(
                powers[index : index + 2], [after.power, word.power]
            )
    return powers


def _powers_of_twins(words: Sequence[Word], others: Sequence[Word]) -> Floats:
    """For each word, the power of the same word at the same time among `others`, or 0."""
    ends, powers = [word.end for word in others], []
    for word in words:
        first, last = (bisect.bisect(ends, word.end + x * _WITHIN_SECONDS) for x in (-1, 1))
        twins = [x.power for x in others[first:last] if _letters(x) == _letters(word)]
        powers.append(max(twins, default=0))
    return np.array(powers)


def _letters(word: Word) -> str:
    return "".join(filter(str.isalnum, word.text.casefold()))


def _in_runs(marks: Masks) -> Masks:
    """Runs of marks, with any one word within them that was heard otherwise."""
    filled = marks.copy()
    filled[1:-1] |= marks[:-2] & marks[2:]
    found = np.zeros(len(marks), bool)
    for start, end in runs_of(filled):
        found[start:end] = marks[start:end].sum() >= _RUN_WORDS
    return found
