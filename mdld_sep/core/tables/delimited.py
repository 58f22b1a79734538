"""A table of numbers from delimited text, however a spreadsheet or a person wrote it."""

import contextlib
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SAMPLE_COUNT, MAX_SAMPLE_VALUES
from mdld_sep.core.tables.dialect import Dialect, Line, cells_of, find_dialect, number_in
from mdld_sep.core.text import with_plain_signs

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|[,;\t]).*")  # but not #DIV/0!, nor a heading "#"
_SUMMARY = re.compile(
    r'(?im)^[ \t,;"]*((?:sub|grand )?total|sum|summe|gesamt|mean|average)[:"]*[,;\t ]'
)
_JUDGED_LINES = 1000
_TITLE_LINES = 100  # allowed beyond the limit on rows


@dataclass(frozen=True, eq=False)
class Table:
    heading: str  # what stands over the numbers
    values: Floats  # (rows, columns)
    names: tuple[str, ...] = ()  # of the columns, if they have any


def parse_table(read: Callable[[], Iterable[str]], plain: bool = False) -> Table:
    """Titles, a header, comments and empty rows are passed over. A bad row of data is not.

    `read` gives the text in whole lines. It is read twice, so that its size is checked first and
    the text is never held whole.
    """
    every_line = (line for first, text in _numbered(read()) for line in _lines(text, first))
    dialect = find_dialect(list(itertools.islice(every_line, _JUDGED_LINES)), plain)
    most, rows = min(MAX_SAMPLE_COUNT, MAX_SAMPLE_VALUES // len(dialect.kept)), 0
    for text in read():
        ends = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8) == ord("\n")
        if (rows := rows + int(np.count_nonzero(ends[1:] > ends[:-1]))) > most + _TITLE_LINES:
            raise InputError(f"exceeds {MAX_SAMPLE_COUNT:,} rows or {MAX_SAMPLE_VALUES:,} numbers")
    values, done = np.empty((rows, len(dialect.kept))), 0
    for first, text in _numbered(read()):
        if len(dialect.kept) < dialect.width and (summary := _SUMMARY.search(text)):
            number = first + text.count("\n", 0, summary.start())
            if number >= dialect.first_line:
                raise InputError(f"line {number}, {summary[1]!r}, sums up the others; remove it")
        part = _by_numpy(text, dialect) if first >= dialect.first_line else None
        part = _line_by_line(text, first, dialect) if part is None else part
        values[done : done + len(part)] = part
        done += len(part)
    return Table(dialect.heading, values[:done], dialect.names)


def _numbered(pieces: Iterable[str]) -> Iterator[tuple[int, str]]:
    first = 1
    for text in pieces:
        plain = with_plain_signs(text).replace("º", "°")
        yield first, plain if plain.isascii() else unicodedata.normalize("NFKC", plain)
        first += text.count("\n")


def _lines(text: str, first: int) -> Iterator[Line]:
    for number, raw in enumerate(text.split("\n"), first):
        if (line := _COMMENT.sub("", raw).strip(" ")).strip('\t ,;"'):
            yield number, line


def _by_numpy(text: str, dialect: Dialect) -> Floats | None:
    """None if any line is irregular."""
    delimiter, text = dialect.delimiter, text.replace("°", "")
    if "#" in text or not text.strip():
        return None
    lines = (text if delimiter == "," else text.replace(",", ".")).split("\n")
    columns = [(f"c{n}", "f8" if n in dialect.kept else "U1") for n in range(dialect.width)]
    with contextlib.suppress(ValueError):
        table = np.loadtxt(
            lines, columns, None, delimiter.strip(" ") or None, quotechar='"', ndmin=1
        )
        values = np.stack([table[f"c{n}"] for n in dialect.kept], axis=1)
        return values if np.isfinite(values).all() else None
    return None


def _line_by_line(text: str, first: int, dialect: Dialect) -> Floats:
    """Slower, but it takes comments and stray delimiters, and names a line that is wrong."""
    rows = []
    for number, line in _lines(text, first):
        if number < dialect.first_line:
            continue
        cells = cells_of(line, dialect.delimiter)
        row = [number_in(cells[column]) for column in dialect.kept if column < len(cells)]
        if None in row:
            raise InputError(f"line {number} is not numbers alone: {line!r:.60}")
        if not dialect.kept[-1] < len(cells) <= dialect.width:
            raise InputError(f"line {number} has {len(cells)} cells, not {dialect.width}")
        if not all(value is not None and math.isfinite(value) for value in row):
            raise InputError(f"line {number} holds NaN or infinity")
        rows.append(row)
    return np.array(rows, float).reshape(-1, len(dialect.kept))
