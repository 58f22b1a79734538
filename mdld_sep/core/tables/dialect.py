"""How a table is written, judged from its first lines."""

import collections
import csv
import re
from dataclasses import dataclass

from mdld_sep.core.errors import InputError, warn
from mdld_sep.core.tables.headings import angle_columns, names_an_angle, role_of

Line = tuple[int, str]  # its number in the file, and its text without any comment
_COUNTER_HEADING = re.compile(
    r"(\w*[ _])?(id|index|idx|no\.?|nr\.?|number|row)|#|unnamed: 0|", re.IGNORECASE
)
_NUMBERS = re.compile(r"\s*([-+]?(\d|\.\d|nan|inf)[\d.eE+-]*\s*°?\s*)++", re.IGNORECASE)
_NO_VALUE = re.compile(r"n/?a|null|none|-|\?|#\S+|", re.IGNORECASE)
_LEDGER_MINUS = re.compile(r"\s*(\([\d.,]+\)|[\d.,]+-)\s*")  # no label, but a number to be mended
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?\s*°?")
_LEAST_COUNTED = (
    5  # rows that must count up before a column with no heading is taken for row numbers
)


@dataclass(frozen=True)
class Dialect:
    heading: str  # of the columns that are kept, with ° if their numbers have it
    names: tuple[str, ...]  # each one's own, if it has any
    first_line: int  # the number of the first line of data
    delimiter: str
    width: int  # cells in a row
    kept: tuple[int, ...]  # the columns that hold the numbers


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else None
        )
    except csv.Error:
        cells = None
    cells = cells or line.split(None if delimiter == " " else delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def number_in(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("°", ""))
    except ValueError:
        return None


def find_dialect(lines: list[Line], plain: bool) -> Dialect:
    """With `plain`, every column is kept and every row of numbers is data, as in a matrix."""
    first = next((i for i, (_, line) in enumerate(lines) if not _is_heading(line)), len(lines))
    if not plain and (labelled := _first_labelled_row(lines)) is not None:
        first = min(first, labelled)
    heading, rows = lines[first - 1] if first else (0, ""), lines[first:]
    if not rows:
        raise InputError("holds no rows of numbers; give one vector or one angle a row")
    delimiter = _delimiter([line for _, line in rows], heading[1])
    if not plain and _is_column_numbers(rows, delimiter):
        heading, rows = rows[0], rows[1:]
        if not heading[1].startswith(delimiter):
            warn(
                f"line {heading[0]}, {heading[1]!r:.40}, was taken for a header, "
                "as pandas writes it"
            )
    elif re.search(r"\d[.,]\d+\s*°?$", heading[1]):
        raise InputError(
            f"line {heading[0]} is not numbers alone: {heading[1]!r:.60}; mend it, or begin it "
            "with # if it is a header"
        )
    table = [cells_of(line, delimiter) for _, line in rows]
    names = [name.strip() for name in cells_of(heading[1], delimiter)]
    widths = [len(row) for row in table]
    width = len(names) if len(names) in widths and len(names) > widths[0] else widths[0]
    if (
        len(names) > width
        and not plain
        and delimiter != " "
        and (width > 1 or delimiter in rows[0][1])
    ):
        for column, name in enumerate(names[width:], width + 1):
            warn(f"passed over column {column}, {name!r:.30}: it is empty")
        names = names[:width]
    if len(names) != width:  # R's write.table has no heading for its row names
        is_from_r = (
            len(names) == width - 1 and heading[1].startswith('"') and rows[0][1].startswith('"')
        )
        names = ["", *names] if is_from_r else []
    kept = (
        tuple(range(width))
        if plain
        else _kept_columns([x for x in table if len(x) == width], names)
    )
    title = " ".join(names[column] for column in kept) if names else heading[1]
    if "°" in rows[0][1]:
        title += "°"
    own = tuple(names[column] for column in kept) if names else ()
    return Dialect(title, own, rows[0][0], delimiter, width, kept)


def _is_heading(line: str) -> bool:
    """Text, as opposed to data, which may have a faulty cell."""
    first, *rest = re.split(r"[;,\t]", line.replace('"', "").strip(";,\t "))
    if _NUMBERS.fullmatch(first) or _NO_VALUE.fullmatch(first.strip()):
        return first.strip() == "#"
    # "Survey, 2026" is a title, but "about 1,0.5" is a row.
    return not (rest and re.search(r"\d[.,]\d", line) and all(map(_NUMBERS.fullmatch, rest)))


def _first_labelled_row(lines: list[Line]) -> int | None:
    """Rows with a label can look like headings, but most have numbers in the same columns.

    The data begin with the first row that has a number, or lacks a value, in such a column. So no
    row further down, however faulty, can turn those above it into titles.
    """
    later = [line for _, line in lines[len(lines) // 3 :]]
    delimiter = next((x for x in ";\t," if 2 * sum(x in line for line in later) > len(later)), " ")
    table = [cells_of(line, delimiter) for _, line in lines]
    patterns = [tuple(number_in(cell) is not None for cell in row) for row in table]
    usual = collections.Counter(x for x in patterns[::-1] if any(x)).most_common(1)
    if not usual or all(usual[0][0]) or len(lines) < 2:
        return None
    columns = [column for column, is_number in enumerate(usual[0][0]) if is_number]

    def is_data(index: int) -> bool:
        cells = [table[index][column] for column in columns if column < len(table[index])]
        has_gap = len(cells) < len(columns) and lines[index][1].count(delimiter) >= columns[-1]
        return has_gap or any(
            number_in(x) is not None or _NO_VALUE.fullmatch(x.strip()) for x in cells
        )

    # Only the line over a header that names an angle is surely a title.
    headers = (
        n for n in range(min(4, len(lines))) if names_an_angle(lines[n][1]) and not is_data(n)
    )
    start = next(headers, -1) + 1
    first = next((index for index in range(start, len(lines)) if is_data(index)), len(lines))
    for index in range(first):
        is_header = index == (start or first) - 1
        if len(table[index]) == len(usual[0][0]) and not is_header:
            warn(
                f"passed over line {lines[index][0]}, {lines[index][1]!r:.60}: it is no row of data"
            )
    return first


def _is_column_numbers(rows: list[Line], delimiter: str) -> bool:
    """Whether the first row is the 0,1,2 that pandas writes over unnamed columns."""
    cells = rows[0][1].split(delimiter)
    numbered = cells[1:] if cells[0] == "" else cells
    if len(rows) < 2 or numbered != list(map(str, range(len(numbered)))):
        return False
    point = "." if delimiter == "," else ".,"
    return cells[0] == "" or all(set(point) & set(line) for _, line in rows[1:])


def _delimiter(lines: list[str], heading: str) -> str:
    padding = " " if _has_words(lines) else None  # after a label, a tab stands before a blank
    for delimiter in ";\t":
        if 2 * sum(delimiter in line.strip(padding) for line in lines) >= len(lines):
            return delimiter
    if _has_words(lines):
        return "," if any("," in line for line in lines) else " "
    if all(re.search(r"[\d.] +[-+.\d]", line) for line in lines):
        return " "
    if all(_COMMA_NUMBER.fullmatch(line) for line in lines) and "," not in heading:
        # 12,5 is one angle with a decimal comma, or a vector of two whole numbers.
        if names_an_angle(heading + lines[0]) or any(
            "," not in line or re.search(r",0\d", line) for line in lines
        ):
            return ";"
        warn(
            f"rows such as '{lines[0]}' were read as two whole numbers; "
            "if they are angles with a decimal comma, put 'degrees' on the first line"
        )
    return ","


def _has_words(lines: list[str]) -> bool:
    return all(re.search(r"[^\W\deE]", line) for line in lines)


def _kept_columns(table: list[list[str]], names: list[str]) -> tuple[int, ...]:
    """All but labels and row numbers; or those whose headings say that they are the angles."""
    width, reasons = len(table[0]), dict[int, str]()
    for column, cells in enumerate(zip(*table, strict=True)):
        numbers, name = [number_in(cell) for cell in cells], names[column] if names else None
        words = [
            x
            for x, n in zip(cells, numbers, strict=True)
            if n is None and not (_NO_VALUE.fullmatch(x.strip()) or _LEDGER_MINUS.fullmatch(x))
        ]
        if len(words) > max(1, len(cells) / 2) or (words and len(cells) == 1 and name):
            reasons[column] = "labels"
        elif (name is not None and _COUNTER_HEADING.fullmatch(name)) or (
            len(cells) >= _LEAST_COUNTED
            and not (names_an_angle(name or "") or role_of(name or ""))
            and any(
                [cell.strip() for cell in cells] == list(map(str, range(start, start + len(cells))))
                for start in (0, 1)
            )
        ):
            reasons[column] = "row numbers"
    angles = angle_columns(["" if x in reasons else name for x, name in enumerate(names)])
    if angles:
        reasons |= {x: "not the angle" for x in range(width) if x not in (*reasons, *angles)}
    if len(reasons) == width:  # then the rows themselves say what is wrong with them
        return tuple(range(width))
    for column, reason in sorted(reasons.items()):
        if not names or names[column]:  # pandas and R put row numbers under an empty heading
            name = f", {names[column]!r:.30}" if names else ""
            warn(f"passed over column {column + 1}{name}: {reason}")
    return tuple(column for column in range(width) if column not in reasons)
