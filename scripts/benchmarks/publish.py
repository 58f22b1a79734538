"""Copy the benchmarks' latest tables into the docs, between the marks that name each one.

A figure in the README is a link whose title names its table, row and column, and follows them.
"""

import re
import shutil
from pathlib import Path

import click

DOCS = Path(__file__).resolve().parents[2] / "docs"
README = DOCS.parent / "README.md"
TABLE = re.compile(r"(<!-- table: ([\w-]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
FIGURE = re.compile(r'\[([^\]]+)\](\(docs/[\w/-]+\.md "([^"]+)"\))')


def all_pages() -> str:
    return "".join(path.read_text("utf-8") for path in sorted(DOCS.rglob("*.md")))


def with_tables(page: str, output: Path) -> str:
    """A table that has not been run keeps its figures."""

    def latest(match: re.Match[str]) -> str:
        path = output / f"{match[2]}.md"
        return match[1] + (path.read_text("utf-8") if path.is_file() else match[3]) + match[4]

    return TABLE.sub(latest, page)


def with_figures(readme: str, page: str) -> str:
    tables = {match[2]: match[3] for match in TABLE.finditer(page)}

    def latest(match: re.Match[str]) -> str:
        table, row, column = match[3].split(": ")
        lines = [x.strip("| ").split(" | ") for x in tables[table].splitlines() if x[:1] == "|"]
        cell = next(x for x in lines if x[0] == row)[lines[0].index(column)].split()[0]
        figure = cell if cell.endswith("%") else f"{float(cell):.1f}".replace("-", "−")
        return f"[{figure}]{match[2]}"

    return FIGURE.sub(latest, readme)


@click.command(help=__doc__)
@click.argument("output", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(output: Path) -> None:
    for page in DOCS.rglob("*.md"):
        page.write_text(with_tables(page.read_text("utf-8"), output), "utf-8")
    for figure in output.glob("figure-*.png"):
        shutil.copy(figure, DOCS / "paper")
    README.write_text(with_figures(README.read_text("utf-8"), all_pages()), "utf-8")


if __name__ == "__main__":
    main()
