"""A benchmark's table as Markdown and CSV."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mdld_sep.core.atomic import write_text
from mdld_sep.core.tables.spreadsheet import write_csv

Row = Mapping[str, str | float | None]


def with_mean(rows: Sequence[Row], name: str) -> list[Row]:
    """The rows, and one more with each column's mean over the rows that have a number there."""
    columns: dict[str, list[float]] = {}
    for row in rows:
        for key, cell in row.items():
            if isinstance(cell, float):
                columns.setdefault(key, []).append(cell)
    means = {key: sum(cells) / len(cells) for key, cells in columns.items()}
    return [*rows, {next(iter(rows[0])): name, **means}]


def write_table(path: Path, rows: Sequence[Row], caption: str, decimals: int = 2) -> None:
    """Write `path` with the suffixes .md and .csv, and print the Markdown."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(column) for column in columns] for row in rows]
    rounded = [[round(x, decimals) if isinstance(x, float) else x for x in row] for row in cells]
    write_csv(path.with_suffix(".csv"), [columns, *rounded])

    def shown(cell: str | float | None) -> str:
        return (
            f"{cell:.{decimals}f}" if isinstance(cell, float) else "" if cell is None else str(cell)
        )

    lines = [columns, ["---"] * len(columns), *([shown(cell) for cell in row] for row in cells)]
    text = f"{caption}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)
    write_text(path.with_suffix(".md"), text)
    print(text)
