"""One recording as the user named it: a file, several files to merge, or a pipe."""

import contextlib
import functools
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.core.errors import InputError
from mdld_sep.core.scratch import clear_abandoned, keeping, scratch_folder
from mdld_sep.results.identity import content_digest, place_digest

STANDARD_INPUT = Path("-")


@dataclass(frozen=True)
class Take:
    label: Path  # what messages call it, and what its result is named after
    paths: tuple[Path, ...]  # what is read
    piped: bool = False
    names: tuple[str, ...] = ()  # of each path, as the user gave it

    def __str__(self) -> str:
        return str(self.label)

    @functools.cached_property
    def content(self) -> str:
        return content_digest(*self.paths)

    @functools.cached_property
    def place(self) -> str:
        """A pipe has no place, so there only the same audio is the same input."""
        return self.content[:16] if self.piped else place_digest(*self.paths)

    def seen_from(self, origin: Path) -> "Take":
        """A copy with nothing remembered, since the files may have changed meanwhile."""
        return replace(self, paths=tuple(origin / path for path in self.paths))


def file_take(path: Path) -> Take:
    return Take(path, (path,), names=(str(path),))


def is_pipe(path: Path) -> bool:
    try:
        return path == STANDARD_INPUT or stat.S_ISFIFO(os.stat(path).st_mode)
    except OSError:
        return False


@contextlib.contextmanager
def gathered(inputs: Sequence[Path], merge: bool) -> Iterator[list[Take]]:
    """The inputs as takes. A pipe can be read only once, so it is kept in a temporary file."""
    if inputs.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once; give - once")
    clear_abandoned()
    with contextlib.ExitStack() as stack:
        takes = [_copied(path, stack) if is_pipe(path) else file_take(path) for path in inputs]
        if merge:
            if folder := next((path for path in inputs if os.path.isdir(path)), None):
                raise InputError(
                    f"{folder}: is a folder; --merge takes the files, in channel order"
                )
            paths = tuple(path for take in takes for path in take.paths)
            names = tuple(str(take) for take in takes)
            takes = [Take(takes[0].label, paths, any(take.piped for take in takes), names)]
        yield takes


def _copied(pipe: Path, stack: contextlib.ExitStack) -> Take:
    label = Path("stdin") if pipe == STANDARD_INPUT else pipe
    if pipe == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("stdin: nothing is piped in; name a file, or pipe audio into the command")
    copy = stack.enter_context(scratch_folder()) / label.name
    source = sys.stdin.buffer if pipe == STANDARD_INPUT else stack.enter_context(pipe.open("rb"))
    with keeping(f"what comes through {label}"), copy.open("wb") as file:
        shutil.copyfileobj(source, file)
    if not copy.stat().st_size:
        raise InputError(f"{label}: is empty; nothing came through the pipe")
    return Take(label, (copy,), piped=True, names=(str(label),))
