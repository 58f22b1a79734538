"""Turns from RTTM or from an Audacity label track, told apart by their content."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mdld_sep.core.errors import InputError, naming, note
from mdld_sep.core.limits import MAX_MODEL_BYTES, MAX_SOURCES
from mdld_sep.core.text import read_text
from mdld_sep.core.timeline.turns import Timeline, Turn, timeline_of
from mdld_sep.core.wording import counted, listed

_OTHER_RTTM_TYPES = re.compile(
    r"(SPKR-INFO|SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P)\s"
)
# Comments, but not a spreadsheet's #VALUE!; and Audacity's frequencies of the label before.
_NO_TURN = re.compile(r"#(?![A-Z/0]{3,}[!?]?\t)|;;|\\")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_LONGEST_SECONDS = 1e7


class Labelled(NamedTuple):
    start: float
    end: float
    label: str
    recording: str = ""  # which only RTTM names


def read_labels(path: Path) -> list[Labelled]:
    """All that the file holds. A line that is no turn is an error that names it."""
    found = []
    for number, line in enumerate(read_text(path, MAX_MODEL_BYTES).split("\n"), 1):
        is_turn = line.strip(" \t,;") and not _NO_TURN.match(line.lstrip())
        if is_turn and not _OTHER_RTTM_TYPES.match(line.lstrip()):
            with naming(f"{path}: line {number}"):
                is_rttm = line.split()[0].upper() == "SPEAKER"
                found.append(checked(_rttm_turn(line) if is_rttm else _label_turn(line)))
    if not any(each.end > each.start for each in found):
        raise InputError(
            f"{path}: holds no turns; give RTTM, or Audacity labels that have a length"
        )
    return found


def _rttm_turn(line: str) -> Labelled:
    fields = line.split()
    if len(fields) < 8:
        raise InputError(f"RTTM has the speaker in its eighth field, but this has {len(fields)}")
    start, seconds = _seconds(fields[3]), _seconds(fields[4])
    # The last two fields are numbers or <NA>, so a name with spaces is all that stands before them.
    label = " ".join(fields[7 : max(8, len(fields) - 2)])
    return Labelled(start, start + seconds, "" if label == "<NA>" else label, fields[1])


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


def timeline_for(labels: Iterable[Labelled], recording: str) -> Timeline:
    """That of the recording with this name. People are in the natural order of their labels."""
    names, turns = turns_for(labels, recording)
    return replace(timeline_of(len(names), turns), names=tuple(names))


def turns_for(labels: Iterable[Labelled], recording: str) -> tuple[list[str], list[Turn]]:
    """The people's names, and their turns just as they were given, overlaps and all."""
    own = _of_the_recording(list(labels), recording)
    turns = [each for each in own if each.end > max(each.start, 0)]
    if not turns:
        raise InputError("none of the turns has a length")
    if len(turns) < len(own):
        note(f"passed over {counted(len(own) - len(turns), 'label')} with no length")
    spellings = {label_key(each.label): each.label.strip() for each in reversed(turns)}
    if len(spellings) > MAX_SOURCES:
        raise InputError(
            f"the turns have {len(spellings)} different names, and the limit is {MAX_SOURCES}; "
            "each label must be just its speaker's name"
        )
    keys = sorted(spellings, key=_natural)
    numbered = [Turn(max(0, x.start), x.end, keys.index(label_key(x.label))) for x in turns]
    return [spellings[key] for key in keys], numbered


def _of_the_recording(labels: list[Labelled], name: str) -> list[Labelled]:
    recordings = list(dict.fromkeys(each.recording for each in labels))
    if len(recordings) < 2:
        return labels
    for wanted in (name, Path(name).stem):
        if own := [x for x in labels if label_key(rttm_word(wanted)) == label_key(x.recording)]:
            return own
    some = listed(recordings[:5] + ["more"] * (len(recordings) > 5))
    raise InputError(f"the turns are of several recordings, and none has this one's name: {some}")


def rttm_word(name: str) -> str:
    """RTTM's fields end at a space, and its readers take a quote to open a longer one."""
    return re.sub(r'[\s"]', "_", name) or "_"


def label_key(label: str) -> str:
    """Labels that differ only in case, width, spaces or a full stop are one person."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(". ").split())


def _natural(key: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", key)]
