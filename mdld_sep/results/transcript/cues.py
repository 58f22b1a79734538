"""Words, and the cues of a readable length that they make."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mdld_sep.core.wording import text_width

_MOST_WIDTH = 70  # which leaves room for a name
_MOST_SECONDS = 6.5
_PAUSE_SECONDS = 1.0
_SENTENCE_END = re.compile(r"(?<!\bMr)(?<!\bMrs)(?<!\bDr)[.?!。？！؟।][\"'”’」)]*$")
_CLAUSE_END = re.compile(r"[,;:、，،]$")
_THAI_ONSETS = "เแโใไເແໂໃໄ"  # and Lao's: vowels that are written first in their syllable
_UNSPACED = ("CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "MYANMAR", "KHMER", "TIBETAN")


class Word(NamedTuple):
    start: float
    end: float
    text: str  # with any space before it, and its punctuation
    power: float = 0  # in its speaker's stem
    score: float = 1  # the recogniser's confidence

    @property
    def is_spoken(self) -> bool:
        return any(map(str.isalnum, self.text))


class Cue(NamedTuple):
    """A few words of one person, in seconds. `source` is an index into the result's sources."""

    start: float
    end: float
    source: int
    text: str


def _is_unspaced(letter: str) -> bool:
    is_wide = unicodedata.east_asian_width(letter) in "WF"
    name = unicodedata.name(letter, "")
    return name.startswith(_UNSPACED) or (is_wide and not name.startswith("HANGUL"))


def breaks_in(text: str) -> list[int]:
    """Where a line may end: at a space, or as Unicode's rules allow in a script without spaces.

    Those need a dictionary for Thai and Lao, so there it is only where a syllable surely begins.

    >>> breaks_in("a well-known word"), breaks_in("ちょっと。"), breaks_in("ผมไปโรงเรียน")
    ([1, 12], [3], [2, 4, 7])
    """
    inner = range(1, len(text.rstrip()))
    breaks = {x for x in inner if text[x].isspace() and not text[x - 1].isspace()}
    if any(map(_is_unspaced, text)):
        from uniseg.linebreak import line_break_boundaries  # noqa: PLC0415 - slow to import

        allowed = {*line_break_boundaries(text), *(x for x in inner if text[x] in _THAI_ONSETS)}
        inside = (x for x in inner if x in allowed and not text[x - 1].isspace())
        breaks |= {x for x in inside if _is_unspaced(text[x]) or _is_unspaced(text[x - 1])}
    return sorted(breaks)


def spaced(texts: Sequence[str]) -> str:
    """In a row, with spaces where their script has them."""
    return "".join(
        text if not last or (_is_unspaced(last[-1]) and _is_unspaced(text[0])) else f" {text}"
        for last, text in itertools.pairwise(["", *texts])
    )


def ends_a_clause(text: str) -> bool:
    return bool(_CLAUSE_END.search(text)) or ends_a_sentence(text)


def ends_a_sentence(text: str) -> bool:
    return bool(_SENTENCE_END.search(text))


def phrases_of(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """One person's words, as many as fit a subtitle. A pause or a sentence's end ends a phrase."""
    ends = [
        index
        for index, (word, after) in enumerate(itertools.pairwise(words), 1)
        if after.start - word.end > _PAUSE_SECONDS or ends_a_sentence(word.text)
    ]
    for first, last in itertools.pairwise([0, *ends, len(words)] if words else []):
        yield from _readable(words[first:last])


def _text(words: Sequence[Word]) -> str:
    return " ".join("".join(word.text for word in words).split())


def _readable(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """Cut in two until it fits: near the middle, and at a comma or a pause if there is one."""
    fits = text_width(_text(words)) <= _MOST_WIDTH
    if fits and words[-1].end - words[0].start <= _MOST_SECONDS:
        yield words
        return
    breaks = set(breaks_in("".join(word.text for word in words)))
    ends = itertools.accumulate(len(word.text) for word in words)
    if not (cuts := [cut for cut, end in enumerate(ends, 1) if end in breaks]):
        yield words
        return

    def merit(cut: int) -> float:
        pause = words[cut].start - words[cut - 1].end
        is_clause = ends_a_clause(words[cut - 1].text)
        return 0.3 * (is_clause + pause) - abs(cut / len(words) - 0.5)

    cut = max(cuts, key=merit)
    yield from _readable(words[:cut])
    yield from _readable(words[cut:])
