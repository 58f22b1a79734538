"""A transcript as text, SRT and WebVTT. Words and names stay text in each."""

import html
import re
from collections.abc import Sequence

from mdld_sep.core.wording import clock_time
from mdld_sep.results.transcript.cues import Cue, ends_a_sentence, spaced
from mdld_sep.results.transcript.subtitles import subtitles_of

_PARAGRAPH_SECONDS, _PARAGRAPH_PAUSE_SECONDS = 60, 10  # after either, a sentence may end it
_INTERRUPTION_SECONDS = 2
_JOINER = "\N{WORD JOINER}"


def paragraphs_of(cues: Sequence[Cue]) -> list[list[Cue]]:
    """One for each stretch of one person. Neither a pause nor another's word cuts a sentence."""
    paragraphs: list[list[Cue]] = []
    latest: dict[int, list[Cue]] = {}
    for cue in cues:
        own = latest.get(cue.source)
        if own and _goes_on(own, cue, was_interrupted=own is not paragraphs[-1]):
            own.append(cue)
        else:
            latest[cue.source] = [cue]
            paragraphs.append(latest[cue.source])
    return paragraphs


def _goes_on(paragraph: Sequence[Cue], cue: Cue, was_interrupted: bool) -> bool:
    pause, is_finished = cue.start - paragraph[-1].end, ends_a_sentence(paragraph[-1].text)
    if was_interrupted:
        return pause < _INTERRUPTION_SECONDS and not is_finished
    patience = 1 if is_finished else 2  # some scripts have no full stop
    is_long = cue.start - paragraph[0].start > patience * _PARAGRAPH_SECONDS
    return not is_long and pause < patience * _PARAGRAPH_PAUSE_SECONDS


def time_label(seconds: float) -> str:
    return clock_time(int(seconds)).removesuffix(".0")


def as_text(cues: Sequence[Cue], names: Sequence[str]) -> str:
    return "\n".join(
        f"[{time_label(own[0].start)}] {_line(names[own[0].source])}: "
        f"{spaced([cue.text for cue in own])}\n"
        for own in paragraphs_of(cues)
    )


def as_srt(cues: Sequence[Cue], names: Sequence[str], seconds: float) -> str:
    """SRT has no escapes, so an invisible joiner keeps players from seeing a tag or a time."""
    blocks = []
    for number, cue in enumerate(subtitles_of(cues, names, seconds), 1):
        plain = re.sub(r"[<{\\&]|--(?=>)", rf"\g<0>{_JOINER}", cue.text)
        blocks.append(f"{number}\n{_times(cue).replace('.', ',')}\n{plain}\n\n")
    return "".join(blocks)


def as_vtt(cues: Sequence[Cue], names: Sequence[str], seconds: float) -> str:
    """Players do not show a voice's name, so the text has it too."""
    return "WEBVTT\n\n" + "".join(
        f"{_times(cue)}\n<v {html.escape(_line(names[cue.source]), False)}>"
        f"{html.escape(cue.text, False)}\n\n"
        for cue in subtitles_of(cues, names, seconds)
    )


def _line(text: str) -> str:
    return " ".join(text.split())


def _times(cue: Cue) -> str:
    def stamp(seconds: float) -> str:
        minutes, thousandths = divmod(round(seconds * 1000), 60_000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{thousandths / 1000:06.3f}"

    return f"{stamp(cue.start)} --> {stamp(cue.end)}"
