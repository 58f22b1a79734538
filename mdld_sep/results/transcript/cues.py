"""Words, and the cues of a readable length that they make."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mdld_sep.core.wording import text_width

LINE_WIDTH = 42  # the custom of subtitles, with two lines to a cue
_MOST_WIDTH = 70  # which leaves room for a name
_MOST_SECONDS = 6.5
_PAUSE_SECONDS = 1.0
_SENTENCE_END = re.compile(r"(?<!\bMr)(?<!\bMrs)(?<!\bDr)[.?!。？！؟।][\"'”’」)]*$")
_CLAUSE_END = re.compile(r"[,;:、，،]$")
_UNSPACED = ("CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "MYANMAR", "KHMER", "TIBETAN")


class Word(NamedTuple):
    start: float
    end: float
    text: str  # with any space before it, and its punctuation
    power: float = 0  # in its speaker's stem

    @property
    def is_spoken(self) -> bool:
        return any(map(str.isalnum, self.text))


class Cue(NamedTuple):
    """A few words of one person, in seconds. `source` is an index into the result's sources."""

    start: float
    end: float
    source: int
    text: str


def may_break_before(text: str) -> bool:
    """At a space, or at a letter of a script that has no spaces."""
    is_letter = text[:1].isalpha() and unicodedata.name(text[0], "").startswith(_UNSPACED)
    return text[:1].isspace() or is_letter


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
    if len(words) == 1 or (fits and words[-1].end - words[0].start <= _MOST_SECONDS):
        yield words
        return

    def merit(cut: int) -> float:
        pause = words[cut].start - words[cut - 1].end
        is_clause = bool(_CLAUSE_END.search(words[cut - 1].text))
        return 0.3 * (is_clause + pause) - abs(cut / len(words) - 0.5)

    cut = max(range(1, len(words)), key=merit)
    yield from _readable(words[:cut])
    yield from _readable(words[cut:])
