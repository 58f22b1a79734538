"""Cutting an utterance where its speaker changes, though its text may have been corrected."""

import difflib
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.results.transcript.cues import breaks_in
from mdld_sep.results.transcript.document import Utterance


def split_by_speaker(utterance: Utterance, speaker_at: Callable[[float], int]) -> list[Utterance]:
    """Each word goes to whoever speaks at its middle. The pieces hold all of the text, in order."""
    text = utterance.text
    starts = [0, *breaks_in(text)]
    bounds = list(itertools.pairwise([*starts, len(text)]))
    letter_times = _letter_times(utterance)
    times = [
        float(np.median(letter_times[first : last + 1][: max(1, last - first)]))
        for first, last in bounds
    ]
    speakers = [speaker_at(time) for time in times]
    changes = [x for x in range(1, len(speakers)) if speakers[x] != speakers[x - 1]]
    if not changes:
        return [replace(utterance, speaker=speakers[0])]

    edges = [-np.inf, *((times[x - 1] + times[x]) / 2 for x in changes), np.inf]
    pieces = []
    for (first, last), (after, until) in zip(
        itertools.pairwise([0, *changes, len(speakers)]), itertools.pairwise(edges), strict=True
    ):
        words = [x for x in utterance.words if after <= (x["start"] + x["end"]) / 2 < until]
        start, end = (words[0]["start"], words[-1]["end"]) if words else (after, until)
        pieces.append(
            replace(
                utterance,
                start=round(start, 3) if first else utterance.start,
                end=round(end, 3) if last < len(speakers) else utterance.end,
                speaker=speakers[first],
                text=text[bounds[first][0] : bounds[last - 1][1]].strip(),
                more=utterance.more | ({"words": words} if utterance.words else {}),
            )
        )
    return pieces


def _letter_times(utterance: Utterance) -> Floats:
    """For each letter of the text and one more: the middle of its word, if that was recognised.

    Corrected words, and all words of a transcript without times, are spread evenly between those.
    """
    text, heard, middles = utterance.text, "", list[float]()
    for word in utterance.words:
        spelling = f" {word.get('word', '')}"
        heard += spelling
        middles += [(word["start"] + word["end"]) / 2] * len(spelling)
    known = {-1: utterance.start, len(text): utterance.end}
    for here, there, size in difflib.SequenceMatcher(
        None, text, heard, False
    ).get_matching_blocks():
        known |= {here + step: middles[there + step] for step in range(size)}
    places = sorted(known)
    times = np.clip([known[place] for place in places], utterance.start, utterance.end)
    return np.interp(np.arange(len(text) + 1), places, np.maximum.accumulate(times))
