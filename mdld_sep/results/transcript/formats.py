"""A transcript as text, SRT and WebVTT. Words and names stay text in each."""

import html
import itertools
import re
from collections.abc import Iterator, Sequence

from mdld_sep.core.wording import clock_time, text_width
from mdld_sep.results.transcript.cues import LINE_WIDTH, Cue, ends_a_sentence, may_break_before

_LEAST_SECONDS, _LETTERS_A_SECOND = 1.0, 17  # that a subtitle needs to be read
_PARAGRAPH_PAUSE_SECONDS = 3
_PARAGRAPH_SECONDS = 60
_JOINER = "\N{WORD JOINER}"


def as_text(cues: Sequence[Cue], names: Sequence[str]) -> str:
    """A paragraph for each stretch of one person. A word from another does not cut a sentence."""
    paragraphs: list[list[Cue]] = []
    latest: dict[int, list[Cue]] = {}
    for cue in cues:
        own = latest.get(cue.source)
        if own and _goes_on(own, cue, was_interrupted=own is not paragraphs[-1]):
            own.append(cue)
        else:
            latest[cue.source] = [cue]
            paragraphs.append(latest[cue.source])
    return "\n".join(
        f"[{clock_time(int(own[0].start)).removesuffix('.0')}] {_line(names[own[0].source])}: "
        f"{' '.join(cue.text for cue in own)}\n"
        for own in paragraphs
    )


def _goes_on(paragraph: Sequence[Cue], cue: Cue, was_interrupted: bool) -> bool:
    if cue.start - paragraph[-1].end > _PARAGRAPH_PAUSE_SECONDS:
        return False
    if was_interrupted:
        return cue.start - paragraph[-1].end < 1 and not ends_a_sentence(paragraph[-1].text)
    return cue.start - paragraph[0].start < _PARAGRAPH_SECONDS


def as_srt(cues: Sequence[Cue], names: Sequence[str], seconds: float) -> str:
    """SRT has no escapes, so an invisible joiner keeps players from seeing a tag or a time."""
    blocks = []
    for number, (cue, lines) in enumerate(_subtitles(cues, names, seconds), 1):
        plain = re.sub(r"[<{\\&]|--(?=>)", rf"\g<0>{_JOINER}", lines)
        blocks.append(f"{number}\n{_times(cue).replace('.', ',')}\n{plain}\n\n")
    return "".join(blocks)


def as_vtt(cues: Sequence[Cue], names: Sequence[str], seconds: float) -> str:
    """Players do not show a voice's name, so the text has it too."""
    return "WEBVTT\n\n" + "".join(
        f"{_times(cue)}\n<v {html.escape(_line(names[cue.source]), False)}>"
        f"{html.escape(lines, False)}\n\n"
        for cue, lines in _subtitles(cues, names, seconds)
    )


def _subtitles(
    cues: Sequence[Cue], names: Sequence[str], seconds: float
) -> Iterator[tuple[Cue, str]]:
    """Each stays long enough to be read, unless its speaker goes on or the audio ends."""
    next_start: dict[Cue, float] = {}
    for source in range(len(names)):
        own = [cue for cue in cues if cue.source == source]
        next_start |= {cue: after.start for cue, after in itertools.pairwise(own)}
    for cue in cues:
        wanted = cue.start + max(_LEAST_SECONDS, text_width(cue.text) / _LETTERS_A_SECOND)
        end = max(cue.end, min(wanted, next_start.get(cue, seconds)))
        yield cue._replace(end=end), _in_lines(f"{_line(names[cue.source])}: {cue.text}")


def _in_lines(text: str) -> str:
    """One line, or two of about one length."""
    cuts = [index for index in range(1, len(text)) if may_break_before(text[index])]
    if text_width(text) <= LINE_WIDTH or not cuts:
        return text
    cut = min(cuts, key=lambda cut: abs(text_width(text[:cut]) - text_width(text[cut:])))
    return f"{text[:cut].strip()}\n{text[cut:].strip()}"


def _line(text: str) -> str:
    return " ".join(text.split())


def _times(cue: Cue) -> str:
    def stamp(seconds: float) -> str:
        minutes, thousandths = divmod(round(seconds * 1000), 60_000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{thousandths / 1000:06.3f}"

    return f"{stamp(cue.start)} --> {stamp(cue.end)}"
