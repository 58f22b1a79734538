"""From labelled turns to a timeline: which are of this recording, and which are one person's."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from natsort import natsorted

from mdld_sep.core.errors import InputError, note
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.core.timeline.turns import Timeline, Turn, timeline_of
from mdld_sep.core.wording import counted, listed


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
    keys = natsorted(spellings)
    numbered = [Turn(max(0, x.start), x.end, keys.index(label_key(x.label))) for x in turns]
    return [spellings[key] for key in keys], numbered


def _of_the_recording(labels: list[Labelled], name: str) -> list[Labelled]:
    recordings = list(dict.fromkeys(each.recording for each in labels))
    if len(recordings) < 2:
        return labels
    for wanted in (name, Path(name).stem):
        if own := [x for x in labels if label_key(rttm_word(wanted)) == label_key(x.recording)]:
            return own
    some = listed([*recordings[:5], "more"] if recordings[5:] else recordings)
    raise InputError(f"the turns are of several recordings, and none has this one's name: {some}")


def rttm_word(name: str) -> str:
    """RTTM's fields end at a space, and its readers take a quote to open a longer one."""
    return re.sub(r'[\s"]', "_", name) or "_"


def label_key(label: str) -> str:
    """Labels that differ only in case, width, spaces or a full stop are one person."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(". ").split())
