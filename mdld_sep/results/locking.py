"""One writer for each result. The system drops a lock when its holder dies."""

import contextlib
import errno
import hashlib
import os
import socket
import sys
import time
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import filelock

from mdld_sep.core.atomic import writing_to
from mdld_sep.core.errors import InputError, note

_POLL_SECONDS = 0.05


def name_key(name: object) -> str:
    """Equal for two names that some file system takes for one."""
    return unicodedata.normalize("NFC", str(name)).casefold()


def workspace(folder: Path) -> Path:
    """The hidden folder beside a result. Its name is the same however a shared disk is mounted."""
    real = Path(os.path.realpath(folder))
    return real.with_name(
        f".mdld-sep-{hashlib.sha256(os.fsencode(name_key(real.name))).hexdigest()[:16]}"
    )


@contextlib.contextmanager
def locked(folder: Path, seconds: float) -> Iterator[None]:
    """Wait up to `seconds` for the result in `folder`, or say who holds it."""
    path, holder = (workspace(folder).with_suffix(suffix) for suffix in (".lock", ".holder"))
    deadline, lock = time.monotonic() + seconds, filelock.FileLock(path)
    with writing_to(folder):
        path.parent.mkdir(parents=True, exist_ok=True)
        if not (can_lock := _has_locks(path)):
            note(f"{path.parent} has no file locks, so let no other run write {folder} meanwhile")
        while can_lock and not _take(lock, path):
            if time.monotonic() >= deadline:
                raise InputError(
                    f"{folder} is being written by {_read(holder)}; rerun when it is done"
                )
            time.sleep(_POLL_SECONDS)
    try:
        with writing_to(folder):
            holder.write_text(f"process {os.getpid()} on {socket.gethostname()}", "utf-8")
        yield
    finally:
        _remove(holder, path)
        lock.release()
        if os.name == "nt":  # there an open file stays, and one that another has opened is safe
            _remove(path)


def _has_locks(path: Path) -> bool:
    """Some network disks have none."""
    if sys.platform == "win32":
        return True
    import fcntl  # noqa: PLC0415 - Windows has none

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOTSUP, errno.ENOLCK)
    return True


def _take(lock: filelock.BaseFileLock, path: Path) -> bool:
    """A holder removes the file as it leaves, and a lock on a removed file keeps nobody out."""
    with path.open("ab") as witness:
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            return False
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(witness.fileno()), path.stat()):
                return True
        lock.release()
        return False


def _remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _read(holder: Path) -> str:
    try:
        return holder.read_text("utf-8", "replace")[:200] or "another run"
    except OSError:
        return "another run"
