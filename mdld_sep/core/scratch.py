"""Temporary folders, which a later run clears away if their own was killed."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from mdld_sep.core.errors import InputError

_PREFIX = "mdld-sep-"
_LOCK = ".lock"
_READY = ".ready"


@contextlib.contextmanager
def keeping(what: str) -> Iterator[None]:
    """Turn a full temporary folder into one line for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot keep {what} in {tempfile.gettempdir()} ({error.strerror}); "
            "TMPDIR names another folder"
        ) from None


def clear_abandoned() -> None:
    """The system drops the lock of a run that dies, so a folder whose lock is free is nobody's."""
    with contextlib.suppress(OSError):
        for ready in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_READY}"):
            with contextlib.suppress(OSError), filelock.FileLock(ready.with_name(_LOCK), timeout=0):
                shutil.rmtree(ready.parent, ignore_errors=True)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with contextlib.ExitStack() as stack:
        with keeping("temporary files"):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=_PREFIX)))
            with contextlib.suppress(OSError, NotImplementedError):  # then no run will clear it
                stack.enter_context(filelock.FileLock(folder / _LOCK, timeout=0))
                (folder / _READY).touch()
            (folder / "files").mkdir()
        yield folder / "files"
