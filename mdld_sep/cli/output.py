"""Results go to standard output; progress, notes, warnings and errors to standard error."""

import contextlib
import logging
import os
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mdld_sep.core.errors import Note
from mdld_sep.core.wording import counted, text_width

if TYPE_CHECKING:
    from mdld_sep.core.progress import Progress
    from mdld_sep.separation.kinds import Model

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_TICK_SECONDS = 1


def one_line(text: str) -> str:
    """A file's name can neither break a line nor steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(line: str = "", *, aside: bool = False) -> None:
    """Print a line above any progress bar, to standard error if it is an `aside`."""
    from tqdm import tqdm

    with tqdm.external_write_mode():
        try:
            click.echo(one_line(line), err=aside)
        except BrokenPipeError:  # the reader has seen enough, but the files are still wanted
            os.dup2(
                os.open(os.devnull, os.O_WRONLY), (sys.stderr if aside else sys.stdout).fileno()
            )


def complain(kind: str, message: str) -> None:
    say(f"{kind}: {message}", aside=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain("note", record.getMessage())


def announce_downloads() -> None:
    """They are logged as they begin, where a job's other notes wait for its end."""
    logger = logging.getLogger("mdld_sep")
    if not any(isinstance(handler, _Notes) for handler in logger.handlers):
        logger.addHandler(_Notes())


def pass_on(subject: object, messages: Sequence[str], files: Sequence[str] = ()) -> None:
    """A job's warnings and notes. Of several `files`, they name the one that they are about."""
    for message in messages:
        is_named = len(files) > 1 and any(Path(name).name in message for name in files)
        line = message if is_named else f"{subject}: {message}"
        complain("note" if isinstance(message, Note) else "warning", line)


def say_table(rows: Sequence[Sequence[str]], text_columns: int, aside: bool = False) -> None:
    """The first `text_columns` are set flush left, and the numbers after them flush right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [x + gaps[i] if i < text_columns else gaps[i] + x for i, x in enumerate(row)]
        say(("  " + "  ".join(cells)).rstrip(), aside=aside)


def _width(text: str) -> int:
    return text_width(one_line(text))


def describe_count(sources: int, was_counted: bool, runner_up: int | None) -> str:
    close = f" (a close call: it could be {runner_up})" if runner_up else ""
    return f"{'counted ' * was_counted}{counted(sources, 'source')}{close}"


def describe_mixing(model: "Model") -> str:
    from mdld_sep.separation.kinds import kind_of

    kind = kind_of(model)
    option = f" (--mixing {kind.mixing})" if kind.is_chosen_by_mixing else ""
    return f"Taken as {kind.words}{option}"


@contextlib.contextmanager
def progress_bar(label: str, total: int, quiet: bool) -> Iterator["Progress"]:
    """Gives a function to tell how much of `total` is done. The bar shows only on a terminal."""
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    bar = tqdm(desc=label, total=total, disable=quiet or None, leave=False, bar_format=layout)
    is_over = threading.Event()

    def tick() -> None:
        """Some steps cannot tell how far they are. The clock shows that they go on."""
        while not (bar.disable or is_over.wait(_TICK_SECONDS)):
            bar.refresh()

    def advance(done: float) -> None:
        bar.update(max(0, min(done, total) - bar.n))

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield advance
    finally:
        is_over.set()
        clock.join()
        bar.close()
