"""Cues to subtitles: two short lines, for long enough to be read, with the name at a change."""

import itertools
from collections.abc import Iterator, Sequence

from mdld_sep.core.wording import text_width
from mdld_sep.results.transcript.cues import Cue, breaks_in, ends_a_clause, spaced

LINE_WIDTH = 42  # the custom, with two lines to a subtitle
MOST_SECONDS = 7.0
_LEAST_SECONDS, _LETTERS_A_SECOND = 1.0, 17  # that a subtitle needs to be read
_SHORT_WIDTH = 16  # a word or two, which joins its neighbour if it can
_MOST_PAUSE_SECONDS = 1.5
_CLAUSE_BONUS = 0.15  # as a share of the text's width


def subtitles_of(cues: Sequence[Cue], names: Sequence[str], seconds: float) -> list[Cue]:
    """Their texts have their line breaks. Each stays until its speaker goes on, at the latest."""
    subtitles: list[Cue] = []
    for source, run in itertools.groupby(cues, lambda cue: cue.source):
        first, *others = run
        name = f"{' '.join(names[source].split())}: "
        pieces = [*_fitted(first, name), *(x for cue in others for x in _fitted(cue, ""))]
        subtitles += _merged(pieces)
    shown, next_starts = [], dict[int, float]()
    for cue in reversed(subtitles):
        wanted = cue.start + max(_LEAST_SECONDS, text_width(cue.text) / _LETTERS_A_SECOND)
        end = max(cue.end, min(wanted, next_starts.get(cue.source, seconds)))
        end, next_starts[cue.source] = min(end, cue.start + MOST_SECONDS), cue.start
        shown.append(cue._replace(end=end, text="\n".join(_lines(cue.text))))
    return sorted(shown)


def _lines(text: str) -> list[str]:
    """One, or two of about one length."""
    if text_width(text) <= LINE_WIDTH or not (cuts := breaks_in(text)):
        return [text]
    cut = min(cuts, key=lambda x: max(text_width(text[:x].strip()), text_width(text[x:].strip())))
    return [text[:cut].strip(), text[cut:].strip()]


def _fits(cue: Cue) -> bool:
    is_narrow = max(map(text_width, _lines(cue.text))) <= LINE_WIDTH
    return is_narrow and cue.end - cue.start <= MOST_SECONDS


def _fitted(cue: Cue, name: str) -> Iterator[Cue]:
    """Cut in two until it fits, as a text that the user has corrected may need."""
    named, text = cue._replace(text=name + cue.text), cue.text
    if _fits(named) or not (cuts := breaks_in(text)):
        yield named
        return
    cut = max(
        cuts, key=lambda x: _CLAUSE_BONUS * ends_a_clause(text[:x]) - abs(x / len(text) - 0.5)
    )
    time = round(cue.start + (cue.end - cue.start) * cut / len(text), 3)
    yield from _fitted(cue._replace(end=time, text=text[:cut].strip()), name)
    yield from _fitted(cue._replace(start=time, text=text[cut:].strip()), "")


def _merged(cues: Sequence[Cue]) -> list[Cue]:
    merged = [cues[0]]
    for cue in cues[1:]:
        last = merged[-1]
        both = last._replace(end=max(last.end, cue.end), text=spaced([last.text, cue.text]))
        is_short = min(text_width(last.text), text_width(cue.text)) < _SHORT_WIDTH
        is_hurried = text_width(last.text) > _LETTERS_A_SECOND * (cue.start - last.start)
        if (is_short or is_hurried) and cue.start - last.end < _MOST_PAUSE_SECONDS and _fits(both):
            merged[-1] = both
        else:
            merged.append(cue)
    return merged
