"""`earlier/1`, `earlier/2` and so on: where a result goes instead of being overwritten."""

import itertools
import os
import shutil
from pathlib import Path

from mdld_sep.results.record import EARLIER, UNDO, own_files


def next_place(folder: Path) -> str:
    """Within `folder`, and after all that are there."""
    taken = os.listdir(folder / EARLIER) if os.path.isdir(folder / EARLIER) else []
    last = max((int(name) for name in taken if name.isascii() and name.isdigit()), default=0)
    free = (x for x in itertools.count(last + 1) if not os.path.lexists(folder / EARLIER / str(x)))
    return f"{EARLIER}/{next(free)}"


def contents(folder: Path) -> list[str]:
    """What makes up the result in `folder`. The user's other files there are no part of it."""
    return [name for name in sorted({*own_files(folder), UNDO}) if os.path.lexists(folder / name)]


def copy_result(folder: Path, copy: Path) -> None:
    """Links would be quicker, but an editor that saves in place would change both files."""
    copy.mkdir(parents=True)
    for name in own_files(folder):
        if (folder / name).is_file():
            shutil.copy2(folder / name, copy / name)
