"""What the package raises and warns with."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class InputError(ValueError):
    """Audio, a file or a setting that cannot be used. The message is one line for the user."""


class SeparationWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def first_line(error: Exception) -> str:
    """Of another library's error, short enough for a message of ours."""
    return str(error).strip().partition("\n")[0][:300] or type(error).__name__


def warn(message: str) -> None:
    """Issue a `SeparationWarning`, or hand the message to `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, SeparationWarning, stacklevel=_frames_to_caller())
    elif message not in collected:
        collected.append(message)


class Note(str):
    """A collected message that states a choice, and is no reason for doubt."""


def note(message: str) -> None:
    """Hand a `Note` to `collect_warnings`. Without it, as in the Python API, nothing is said."""
    if _collected.get() is not None:
        warn(Note(message))


def say_again(messages: list[str]) -> None:
    """Hand on what `collect_warnings` gathered."""
    for message in messages:
        (note if isinstance(message, Note) else warn)(message)


def _frames_to_caller() -> int:
    """How far up from `warn` the first code outside this package lies."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("mdld_sep."):
        frame, level = frame.f_back, level + 1
    return level


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings. `warnings.catch_warnings` would mix up parallel jobs."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def naming(subject: object, *parts: object) -> Iterator[None]:
    """Start the message of any `InputError` with `subject`, which is usually a file.

    A message that starts with one of its `parts` is more exact already.
    """
    try:
        yield
    except InputError as error:
        if str(error).startswith(tuple(f"{each}: " for each in (subject, *parts))):
            raise
        raise InputError(f"{subject}: {error}") from None


@contextlib.contextmanager
def naming_warnings(subject: object) -> Iterator[None]:
    """Start any warning or note with `subject`."""
    said: list[str] = []
    try:
        with collect_warnings() as said:
            yield
    finally:
        for message in said:
            (note if isinstance(message, Note) else warn)(f"{subject}: {message}")
