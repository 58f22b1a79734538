"""A table of numbers from delimited text, however a spreadsheet or a person wrote it."""

import csv
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.errors import InputError, warn
from mdld_sep.limits import MAX_SAMPLE_COUNT

_ANGLE_HEADING = re.compile(r"angle|deg|rad\b|radian|theta|azimuth|winkel|°", re.IGNORECASE)
_NUMBERS = re.compile(r"\s*([-+]?(\d|\.\d|nan|inf)[\d.eE+-]*\s*)++", re.IGNORECASE)
_NO_VALUE = re.compile(r"n/?a|null|none|-|\?|#\S+", re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*")  # but not a spreadsheet's #DIV/0!
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    heading: str  # the last line before the numbers
    values: Floats  # (rows, columns)


def parse_table(text: str) -> Table:
    """Titles, a header, comments and empty rows are passed over. A bad row of data is not."""
    lines = [
        (number, line)
        for number, raw in enumerate(unicodedata.normalize("NFKC", text).split("\n"), 1)
        if (line := _COMMENT.sub("", raw).strip(" ")).strip('\t ,;"')
    ]
    if len(lines) > MAX_SAMPLE_COUNT + 100:
        raise InputError(f"has more rows than the limit of {MAX_SAMPLE_COUNT:,}")
    first = next((i for i, (_, line) in enumerate(lines) if not _is_heading(line)), len(lines))
    heading, lines = lines[first - 1][1] if first else "", lines[first:]
    if not lines:
        raise InputError("holds no rows of numbers; give one vector or one angle a row")
    delimiter = _delimiter([line for _, line in lines[:1000]], heading)
    if len(lines) > 1 and _is_column_numbers(lines[0][1]):
        heading, lines = lines[0][1], lines[1:]
    rows: list[list[float]] = []
    for number, line in lines:
        try:
            rows.append([float(cell.replace(",", ".")) for cell in _cells(line, delimiter)])
        except (ValueError, csv.Error):
            raise InputError(f"line {number} is not numbers alone: {line!r:.60}") from None
        if len(rows[-1]) != len(rows[0]):
            raise InputError(f"line {number} has {len(rows[-1])} numbers, not {len(rows[0])}")
    values = np.array(rows)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise InputError(f"line {lines[np.argmin(finite)][0]} holds NaN or infinity")
    # pandas and R put the row numbers first, under an empty heading.
    has_index = heading.removeprefix('""').startswith(delimiter) and values.shape[1] > 1
    return Table(heading, values[:, 1:] if has_index else values)


def _is_heading(line: str) -> bool:
    """Text, as opposed to data, which may have a faulty cell."""
    first, *rest = re.split(r"[;,\t]", line.replace('"', "").strip(";,\t "))
    if _NUMBERS.fullmatch(first) or _NO_VALUE.fullmatch(first.strip()):
        return False
    # "Survey, 2026" is a title, but "about 1,0.5" is a row.
    fractions = re.search(r"\d[.,]\d", line)
    return not (rest and fractions and all(map(_NUMBERS.fullmatch, rest)))


def _is_column_numbers(line: str) -> bool:
    """Whether this is the header ,0,1,2 that pandas writes over unnamed columns."""
    cells = re.split(r"[;,\t]", line)
    return cells[0] == "" and cells[1:] == list(map(str, range(len(cells) - 1)))


def _delimiter(lines: list[str], heading: str) -> str:
    for delimiter in ";\t":
        if any(delimiter in line.strip() for line in lines):
            return delimiter
    if all(re.search(r"[\d.] +[-+.\d]", line) for line in lines):
        return " "
    if all(_COMMA_NUMBER.fullmatch(line) for line in lines) and "," not in heading:
        # 12,5 is one angle with a decimal comma, or a vector of two whole numbers.
        if _ANGLE_HEADING.search(heading) or any(
            "," not in line or re.search(r",0\d", line) for line in lines
        ):
            return ";"
        warn(
            f"rows such as '{lines[0]}' were read as two whole numbers; "
            "if they are angles with a decimal comma, put 'degrees' on the first line"
        )
    return ","


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells
