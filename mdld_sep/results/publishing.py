"""Changing a result folder whole, or leaving it as it was.

New files are written to a hidden draft beside the result, and flushed. If there is no earlier
result, one rename publishes them. Otherwise the draft moves into the folder with a journal of
renames. Old files move out, model first, and new ones in, model last, so a folder has a model only
when it is whole. If the process dies between those renames, the next one reverses them, even if the
folder has moved meanwhile. All of this needs the result's lock.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath

from mdld_sep.core.atomic import flush, keep_mode, writing_to
from mdld_sep.core.errors import InputError
from mdld_sep.results.locking import name_key, workspace
from mdld_sep.results.migration.records import undo_old_swap
from mdld_sep.results.record import MODEL, own_files, read_record

SWAP = ".mdld-sep-swap"
_JOURNAL = "journal.json"
_EMPTIED = "emptied"
Renames = list[tuple[str, str]]  # from and to, both within the result


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace a file that this tool did not write."""
    ours = own_files(folder)
    present = set(os.listdir(folder)) if os.path.isdir(folder) else set()
    our_keys = set(map(name_key, ours & present))
    for name in names:
        # A disk that ignores case finds our anna.wav under Anna.wav.
        is_an_alias = name not in present and name_key(name) in our_keys
        if name not in ours and not is_an_alias and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by mdld-sep, and is in the way; move it"
            )


@contextlib.contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """An empty folder to fill and then to `publish`. Whatever is not published is cleared away."""
    with writing_to(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder; move it, or choose another -o")
        try:
            (draft := workspace(folder) / "new").mkdir(parents=True)
            yield draft
        finally:
            recover(folder)


def publish(
    draft: Path, folder: Path, moved: Mapping[str, str], deleted: Collection[str] = ()
) -> None:
    """Put all that is in `draft` into `folder`, where others are `moved` and `deleted`.

    The draft must hold a model. An old file that is neither moved nor deleted stays, unless a new
    one has its name.
    """
    written = _flushed_files(draft, folder)
    real = Path(os.path.realpath(folder))
    if not real.exists():
        draft.rename(real)
        flush(real.parent)
        return
    check_free(folder, [name for name in (*written, *moved.values()) if "/" not in name])
    replaced = own_files(folder).intersection([*written, *moved.values()])
    leaving = [name for name in (*moved, *deleted, *replaced) if os.path.lexists(real / name)]
    leaving = sorted(dict.fromkeys(leaving), key=lambda name: name != MODEL)
    aside = {name: f"{SWAP}/old/{number}" for number, name in enumerate(leaving)}
    inward = [(aside[old], new) for old, new in moved.items() if old in aside]
    inward += [(f"{SWAP}/new/{name}", name) for name in sorted(written, key=MODEL.__eq__)]

    staging = draft.parent
    (staging / "old").mkdir()
    (staging / _JOURNAL).write_text(json.dumps([list(aside.items()), inward]), "utf-8")
    flush(staging / _JOURNAL)
    flush(staging)
    staging.rename(real / SWAP)
    flush(real)
    _rename_all(real, list(aside.items()))
    (real / SWAP / _EMPTIED).touch()
    flush(real / SWAP)
    _rename_all(real, inward[:-1])
    _rename_all(real, inward[-1:])


def recover(folder: Path) -> None:
    """Reverse and clear away whatever a run left of its work on `folder`."""
    real, staging = Path(os.path.realpath(folder)), workspace(folder)
    with writing_to(folder):
        if os.path.isfile(real / SWAP / _JOURNAL):
            _settle(real)
        shutil.rmtree(real / SWAP, ignore_errors=True)
        undo_old_swap(staging, real)
        shutil.rmtree(staging, ignore_errors=True)


def _flushed_files(draft: Path, folder: Path) -> list[str]:
    """Their names within the draft. Each is as private as the file, or the stems, before it."""
    record = read_record(folder)
    stems = [folder / name for name in record.stems] if record else []
    names = []
    for path in sorted(draft.rglob("*"), reverse=True):
        if path.is_file():
            names.append(name := path.relative_to(draft).as_posix())
            models = [folder / name, *([] if name == MODEL else stems)]
            keep_mode(next(filter(os.path.exists, models), folder / name), path)
        flush(path)
    flush(draft)
    return names


def _rename_all(folder: Path, renames: Renames) -> None:
    for source, target in renames:
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        (folder / source).replace(folder / target)
    for parent in {(folder / target).parent for _, target in renames}:
        flush(parent)


def _settle(folder: Path) -> None:
    """Reverse the journal's renames, unless the last of them was made."""
    outward, inward = _read_journal(folder)
    emptied = folder / SWAP / _EMPTIED
    if os.path.exists(folder / SWAP / "new" / MODEL):
        if emptied.exists():
            _reverse(folder, inward)
            emptied.unlink()
            flush(folder / SWAP)
        _reverse(folder, outward)
    (folder / SWAP / _JOURNAL).unlink()
    flush(folder / SWAP)
    for name in {*(source for source, _ in outward), *(target for _, target in inward)}:
        for parent in PurePosixPath(name).parents[:-1]:
            with contextlib.suppress(OSError):  # only an empty one goes
                (folder / parent).rmdir()


def _reverse(folder: Path, renames: Renames) -> None:
    for source, target in reversed(renames):
        if os.path.lexists(folder / target) and not os.path.lexists(folder / source):
            _rename_all(folder, [(target, source)])


def _read_journal(folder: Path) -> tuple[Renames, Renames]:
    """A result may come from anyone, so no rename may reach outside it."""
    try:
        outward, inward = json.loads((folder / SWAP / _JOURNAL).read_bytes())
        paths = [(folder / name).parent for pair in (*outward, *inward) for name in pair]
        if all(Path(os.path.realpath(path)).is_relative_to(folder) for path in paths):
            return outward, inward
    except (ValueError, TypeError):
        pass
    raise InputError(f"{folder / SWAP} is damaged; take any files that you need, and delete it")


def is_being_published(folder: Path) -> bool:
    """Whether some of its files may be missing for a moment, to a reader who has no lock."""
    return (folder / SWAP / _JOURNAL).exists()
