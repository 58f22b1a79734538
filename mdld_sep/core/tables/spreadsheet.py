"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mdld_sep.core.atomic import write_text

# A formula, or what a spreadsheet would turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*[=+\-@]|[\t\r\n']|[\d\s.,:/%eE+-]+$|(true|false)$", re.IGNORECASE)


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Strings stay text and numbers stay numbers; None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        writer.writerow(f"'{x}" if isinstance(x, str) and _NOT_TEXT.match(x) else x for x in row)
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")
