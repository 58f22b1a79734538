"""Single files that appear whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from mdld_sep.core.errors import InputError


@contextlib.contextmanager
def writing_to(target: Path) -> Iterator[None]:
    """Turn a failure to write into one line for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {target} ({error.strerror or error})") from None


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `target` if all goes well."""
    with writing_to(target):
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            yield target
            return
        real = target.resolve()
        real.parent.mkdir(parents=True, exist_ok=True)
        draft = real.with_name(f".mdld-sep-{secrets.token_hex(4)}.part")
        try:
            yield draft
            keep_mode(real, draft)
            flush(draft)
            draft.replace(real)
            flush(real.parent)
        finally:
            draft.unlink(missing_ok=True)


def keep_mode(old: Path, new: Path) -> None:
    """A file that was private stays so when it is replaced."""
    with contextlib.suppress(OSError):  # there may be no old one, and some disks have no modes
        shutil.copymode(old, new)


def flush(path: Path) -> None:
    """Wait until a file, or the names in a folder, would survive a power cut."""
    if os.name == "nt" and path.is_dir():  # Windows cannot open a folder, and journals names anyway
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # there, fsync leaves the data in the disk's own cache
            import fcntl  # noqa: PLC0415 - Windows has none

            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):  # a network disk
            raise
    finally:
        os.close(descriptor)


def write_text(target: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding, errors="backslashreplace", newline="")


def is_same_file(one: Path | None, other: Path) -> bool:
    return bool(one and os.path.exists(one) and os.path.exists(other) and one.samefile(other))


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse an output that is also an input, or another output."""
    wanted = [path for path in outputs if path is not None]
    if len({path.resolve() for path in wanted}) < len(wanted):
        raise InputError(f"{wanted[0]}: is named for two outputs; choose another name")
    existing = [path for path in wanted if path.is_file()]
    for path in inputs:
        if path.exists() and any(output.samefile(path) for output in existing):
            raise InputError(f"{path}: is an input and cannot be overwritten; choose another name")
