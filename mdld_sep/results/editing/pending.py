"""The editor's changes, saved in the result's `.pending` until they have been applied.

Saving one takes no lock and no time, where applying it may have to rewrite an hour of audio.
"""

import time
import uuid
from pathlib import Path

import msgspec

from mdld_sep.core.atomic import write_text
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError
from mdld_sep.results.document import Result
from mdld_sep.results.editing.apply import apply_edit, undo
from mdld_sep.results.editing.changes import Change, edit_for
from mdld_sep.results.editing.request import Tools
from mdld_sep.results.record import MODEL, PENDING


def save_change(folder: Path, change: Change) -> None:
    waiting = _files(folder)
    number = max(time.time_ns(), int(waiting[-1].name[:20]) + 1 if waiting else 0)
    path = folder / PENDING / f"{number:020}-{uuid.uuid4().hex[:8]}.json"
    write_text(path, msgspec.json.encode(change).decode())


def pending_changes(folder: Path) -> list[Change]:
    changes = []
    for path in _files(folder):
        try:
            changes.append(_read(path))
        except (FileNotFoundError, InputError):  # applied just now, or to be refused
            continue
    return changes


def has_pending(folder: Path) -> bool:
    return bool(_files(folder))


def apply_next(result: Result, tools: Tools) -> None:
    """It needs the result's lock. A change that cannot be made is dropped, with an error.

    One that fails for want of space, or the like, stays to be tried again.
    """
    if not (waiting := _files(result.folder)):
        return
    path, begun = waiting[0], waiting[0].with_suffix(".begun")
    state = file_digest(result.folder / MODEL)
    try:
        change = _read(path)
        if not change.undo:
            apply_edit(result, edit_for(change, result), tools)
        # After a kill, any other change finds itself done. An undo would go back once more.
        elif not begun.exists() or begun.read_text("ascii") == state:
            write_text(begun, state)
            undo(result, tools)
    except InputError as error:
        if not is_passing(error):
            _remove(path, begun)
        raise
    _remove(path, begun)


def is_passing(error: InputError) -> bool:
    return str(error).startswith("cannot write") or str(error).endswith("rerun")


def _remove(*paths: Path) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def _files(folder: Path) -> list[Path]:
    return sorted((folder / PENDING).glob("[0-9]" * 20 + "-*.json"))


def _read(path: Path) -> Change:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Change)
    except msgspec.DecodeError:
        raise InputError(f"a saved change, {path.name}, is damaged") from None
