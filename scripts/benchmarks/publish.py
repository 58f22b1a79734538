"""Copy the benchmarks' latest tables into the docs, between the marks that name each one."""

import re
from pathlib import Path

import click

PAGE = Path(__file__).resolve().parents[2] / "docs" / "benchmarks.md"
TABLE = re.compile(r"(<!-- table: ([\w-]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def with_tables(page: str, output: Path) -> str:
    """A table that has not been run keeps its figures."""

    def latest(match: re.Match[str]) -> str:
        path = output / f"{match[2]}.md"
        return match[1] + (path.read_text("utf-8") if path.is_file() else match[3]) + match[4]

    return TABLE.sub(latest, page)


@click.command(help=__doc__)
@click.argument("output", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(output: Path) -> None:
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), output), "utf-8")


if __name__ == "__main__":
    main()
