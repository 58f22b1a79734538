"""Labelled turns as other programs write them: RTTM, Audacity labels, and WhisperX's files."""

import json
import math
import re
from pathlib import Path
from typing import NamedTuple

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_MODEL_BYTES
from mdld_sep.core.text import read_text, with_plain_signs

_OTHER_RTTM_TYPES = re.compile(
    r"(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P)\s"
)
# Comments, but not a spreadsheet's #VALUE!; and Audacity's frequencies of the label before.
_NO_TURN = re.compile(r"#(?![A-Z/0]{3,}[!?]?\t)|;;|\\")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_WHISPERX_LABEL = re.compile(r"\[\[(.*?)\]\]")  # which the words follow
_LONGEST_SECONDS = 1e7


class Labelled(NamedTuple):
    start: float
    end: float
    label: str
    recording: str = ""  # which only RTTM names


def read_labels(path: Path) -> list[Labelled]:
    """All that the file holds, whatever it is called. What is no turn is an error that names it."""
    text = with_plain_signs(read_text(path, MAX_MODEL_BYTES, has_names=True))
    with naming(path):
        found = _segments(text) if text.lstrip().startswith("{") else _lines(text)
        if not any(each.end > each.start for each in found):
            raise InputError("holds no turns; give RTTM, or Audacity labels that have a length")
    return found


def _lines(text: str) -> list[Labelled]:
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        is_turn = line.strip(" \t,;") and not _NO_TURN.match(line.lstrip())
        if is_turn and not _OTHER_RTTM_TYPES.match(line.lstrip()):
            with naming(f"line {number}"):
                is_rttm = line.split()[0].upper() == "SPEAKER"
                found.append(checked(_rttm_turn(line) if is_rttm else _label_turn(line)))
    speakers = [(turn, _WHISPERX_LABEL.match(turn.label)) for turn in found]
    # WhisperX leaves out the speaker of words that it could not place.
    return [checked(turn._replace(label=match[1])) for turn, match in speakers if match] or found


def _segments(text: str) -> list[Labelled]:
    """WhisperX's JSON, or our own transcript.json."""
    try:
        segments = [each for each in json.loads(text)["segments"] if "speaker" in each]
        turns = [Labelled(float(x["start"]), float(x["end"]), str(x["speaker"])) for x in segments]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError("is no JSON with segments that each have a start and an end") from None
    if not turns:
        raise InputError("none of its segments has a speaker; WhisperX adds them with --diarize")
    return list(map(checked, turns))


def _rttm_turn(line: str) -> Labelled:
    fields = line.split()
    if len(fields) < 8:
        raise InputError(f"RTTM has the speaker in its eighth field, but this has {len(fields)}")
    # NeMo leaves spaces in the recording's name. Its end shows by the <NA> after the times.
    gaps = (n for n in range(5, len(fields) - 2) if fields[n] == fields[n + 1] == "<NA>")
    after_times = next(gaps, 5)
    start, seconds = map(_seconds, fields[after_times - 2 : after_times])
    # The last two fields are numbers or <NA>, so a name with spaces is all that stands before them.
    label = " ".join(fields[after_times + 2 : max(after_times + 3, len(fields) - 2)])
    recording = "_".join(fields[1 : after_times - 3])
    return Labelled(start, start + seconds, "" if label == "<NA>" else label, recording)


def _label_turn(line: str) -> Labelled:
    fields = line.split(maxsplit=2)
    fields[:2] = [field.strip('"') for field in fields[:2]]
    if len(fields) < 2 or not _NUMBER.fullmatch(fields[0]):
        raise InputError(
            f"expected a start, an end and a name between tabs, or RTTM, not {line.strip()!r:.60}"
        )
    label = "".join(fields[2:]).strip()
    if quoted := re.fullmatch(r'"((?:[^"]|"")*)"', label):  # as a spreadsheet saves it
        label = quoted[1].replace('""', '"')
    return Labelled(_seconds(fields[0]), _seconds(fields[1]), label)


def _seconds(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{text!r:.40} is no number of seconds")
    return float(text.replace(",", "."))


def checked(turn: Labelled) -> Labelled:
    if not all(math.isfinite(x) and abs(x) < _LONGEST_SECONDS for x in (turn.start, turn.end)):
        raise InputError("its times are no seconds of a recording")
    if turn.end < turn.start:
        raise InputError(f"it ends at {turn.end:g} s, before its start at {turn.start:g} s")
    if turn.end > turn.start and not turn.label.strip():
        raise InputError(f"the turn at {turn.start:g} s has no name; give it its speaker's")
    return turn
