"""Putting a result in its folder whole, or leaving the earlier one as it was.

A result is written to a hidden folder beside its own, and flushed. If there is no earlier result,
one rename publishes it. Otherwise the old files are moved out, model first, and the new ones in,
model last, so that a folder never mixes two runs and has a model only when it is whole. If the
process dies between those renames, the next run on that folder moves the old files back.
All of this needs the result's lock.
"""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from mdld_sep.atomic import flush, keep_mode, replacing, writing_to
from mdld_sep.errors import InputError, note
from mdld_sep.results.locking import workspace
from mdld_sep.results.record import MODEL, own_files, read_record


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace a file that this tool did not write."""
    ours = own_files(folder)
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by mdld-sep; move it, or choose another -o"
            )


def keep_a_copy(path: Path) -> None:
    """Under a name that no run replaces."""
    content = path.read_bytes()
    for number in itertools.count(1):
        copy = path.with_stem(f"{path.stem}-kept{f'-{number}' * (number > 1)}")
        if not os.path.lexists(copy):
            with replacing(copy) as draft:
                shutil.copy2(path, draft)
        if copy.is_file() and copy.read_bytes() == content:
            note(f"the earlier {path.name} is kept as {copy}")
            return


@contextlib.contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """A folder to fill, model included, whose files then take their place in `folder`."""
    with writing_to(folder):
        real, staging = Path(os.path.realpath(folder)), workspace(folder)
        if real.exists() and not real.is_dir():
            raise InputError(f"{folder} is a file, not a folder; move it, or choose another -o")
        try:
            (staging / "new").mkdir(parents=True)
            yield staging / "new"
            _swap(staging, real)
        finally:
            settle(staging, real)


def recover(folder: Path) -> None:
    """Undo and clear away whatever a killed run left of its work on `folder`."""
    with writing_to(folder):
        settle(workspace(folder), Path(os.path.realpath(folder)))


def _swap(staging: Path, folder: Path) -> None:
    new, old = staging / "new", staging / "old"
    names = [path.name for path in new.iterdir()]
    earlier_stems = [folder / x for x in record.stems] if (record := read_record(folder)) else []
    for name in names:
        # A stem in another format, or a new one, is as private as the earlier ones were.
        earlier = [folder / name, *earlier_stems[: name != MODEL]]
        keep_mode(next((path for path in earlier if path.exists()), folder / name), new / name)
        flush(new / name)
    flush(new)
    if not folder.exists():
        new.rename(folder)
        flush(folder.parent)
        return
    check_free(folder, names)
    old.mkdir()
    flush(staging)
    for name in sorted(own_files(folder), key=lambda name: name != MODEL):
        if (folder / name).is_file():
            (folder / name).replace(old / name)
    flush(old)
    for name in sorted(names, key=lambda name: name == MODEL):
        if name == MODEL:
            flush(folder)
        (new / name).replace(folder / name)
    flush(folder)


def settle(staging: Path, folder: Path) -> None:
    """Roll back a swap that began and did not end, then remove the staging folder."""
    new, old = staging / "new", staging / "old"
    if os.path.isdir(old) and (record := read_record(new)):
        for name in record.files:
            if not (new / name).exists() and (folder / name).exists():
                (folder / name).replace(new / name)
        for path in sorted(old.iterdir(), key=lambda path: path.name == MODEL):
            path.replace(folder / path.name)
        flush(folder)
        old.rmdir()
    shutil.rmtree(staging, ignore_errors=True)
