"""New names in a text file that is not written anew, such as a session that the user has saved."""

import html
import re
from collections.abc import Callable, Mapping
from pathlib import PurePath

from mdld_sep.core.timeline.reading import rttm_word
from mdld_sep.results.mixdown.sessions import reaper_quoted
from mdld_sep.results.record import AUDACITY_LIST, LABELS, REAPER_PROJECT, RTTM, TRANSCRIPTS

# What stands before and after a name, and how the format writes one.
_PLACES: dict[str, tuple[str, str, Callable[[str], str]]] = {
    LABELS: (r"\t", r"\r?$", str),
    RTTM: (r"<NA> <NA> ", r" <NA>", rttm_word),
    TRANSCRIPTS["txt"]: (r"^(?:\[[\d:]+\] )?", ":", str),
    TRANSCRIPTS["srt"]: ("^", ":", str),
    TRANSCRIPTS["vtt"]: (r"(?:^<v |>|^)", "[:>]", lambda name: html.escape(name, False)),
}
_SESSION_LINE = re.compile(r"^[ \t]*(?:FILE|NAME|MARKER \S+ \S+|file) ", re.MULTILINE)
_SESSION_WORD = re.compile(_SESSION_LINE.pattern + r"""(?:(["'`])(.*?)\1|(\S+))""", re.MULTILINE)
SESSIONS = REAPER_PROJECT, AUDACITY_LIST


def relabelled(name: str, content: bytes, files: Mapping[str, str]) -> bytes | None:
    """The file of this `name`, after the stems' `files` were renamed. None if it cannot be done."""
    if name not in (*_PLACES, *SESSIONS) or b"\0" in content:
        return None
    # Bytes that are no UTF-8 pass through, but then only ASCII is sure to be written as they are.
    text = content.decode(errors="surrogateescape")
    is_utf8 = not re.search("[\udc80-\udcff]", text)
    if not (is_utf8 or all(each.isascii() for pair in files.items() for each in pair)):
        return None
    labels = {PurePath(old).stem: PurePath(new).stem for old, new in files.items()}
    text = (
        _in_session(text, {**labels, **files}) if name in SESSIONS else _in_text(text, name, labels)
    )
    return text.encode(errors="surrogateescape")


def _in_text(text: str, name: str, labels: Mapping[str, str]) -> str:
    before, after, written = _PLACES[name]
    changes = {written(old): written(new) for old, new in labels.items()}
    pattern = f"({before})({'|'.join(map(re.escape, changes))})(?={after})"
    return re.sub(pattern, lambda match: match[1] + changes[match[2]], text, flags=re.MULTILINE)


def _in_session(text: str, changes: Mapping[str, str]) -> str:
    """An editor may have saved a file's whole path, and leaves out quotes where it can."""

    def changed(match: re.Match[str]) -> str:
        word = match[2] if match[1] else match[3]
        last = re.split(r"[/\\]", word)[-1]
        if last not in changes:
            return match[0]
        head = match.string[match.start() : match.start(1 if match[1] else 3)]
        return head + reaper_quoted(word.removesuffix(last) + changes[last])

    return _SESSION_WORD.sub(changed, text)
