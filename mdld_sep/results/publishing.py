"""Putting a result in its folder whole, or leaving the earlier one as it was.

A result is written to a hidden folder beside its own. If there is no earlier result, one rename
publishes it. Otherwise the old files are moved out, model first, and the new ones in, model last,
so that a folder never mixes two runs and has a model only when it is whole. If the process dies
between those renames, the next run on that folder moves the old files back.
"""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from mdld_sep.atomic import writing_to
from mdld_sep.errors import InputError
from mdld_sep.results.record import MODEL, own_files, place_digest, read_record


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace a file that this tool did not write."""
    ours = own_files(folder)
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by mdld-sep; move it, or choose another -o"
            )


@contextlib.contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """A folder to fill, model included, whose files then take their place in `folder`."""
    with writing_to(folder):
        real = Path(os.path.realpath(folder))
        if real.exists() and not real.is_dir():
            raise InputError(f"{folder} is a file, not a folder; move it, or choose another -o")
        staging = real.parent / f"{_prefix(real)}{secrets.token_hex(4)}"
        try:
            (staging / "new").mkdir(parents=True)
            yield staging / "new"
            _swap(staging, real)
        finally:
            _settle(staging, real)


def recover(folder: Path) -> None:
    """Undo and clear away whatever a killed run left of its work on `folder`."""
    real = Path(os.path.realpath(folder))
    with writing_to(folder):
        for staging in real.parent.glob(f"{_prefix(real)}*") if real.parent.is_dir() else []:
            # Should its writer be alive after all, it now fails instead of publishing a part.
            taken = staging.with_name(f"{_prefix(real)}{secrets.token_hex(4)}")
            _settle(staging.rename(taken), real)


def _prefix(folder: Path) -> str:
    return f".mdld-sep-{place_digest(folder)}-"


def _swap(staging: Path, folder: Path) -> None:
    new, old = staging / "new", staging / "old"
    if not folder.exists():
        new.rename(folder)
        return
    names = [path.name for path in new.iterdir()]
    check_free(folder, names)
    then, now = read_record(folder), read_record(new)
    if then and now and then.place != now.place and then.content != now.content:
        raise InputError(f"another run has just put the result of {then.name} in {folder}; rerun")
    old.mkdir()
    for name in sorted(own_files(folder), key=lambda name: name != MODEL):
        if (folder / name).is_file():
            (folder / name).replace(old / name)
    for name in sorted(names, key=lambda name: name == MODEL):
        (new / name).replace(folder / name)


def _settle(staging: Path, folder: Path) -> None:
    """Roll back a swap that began and did not end, then remove the staging folder."""
    new, old = staging / "new", staging / "old"
    if os.path.isdir(old) and (record := read_record(new)):
        for name in record.files:
            if not (new / name).exists() and (folder / name).exists():
                (folder / name).replace(new / name)
        for path in sorted(old.iterdir(), key=lambda path: path.name == MODEL):
            path.replace(folder / path.name)
        old.rmdir()
    shutil.rmtree(staging, ignore_errors=True)
