"""Reproduce the paper: its synthetic experiments, and those on audio as far as it is at hand."""

from pathlib import Path

import click

from mdld_sep.core.allocator import keep_freed_memory
from scripts.paper import estimates
from scripts.paper.chi_square import chi_square_table
from scripts.paper.densities import density_plots
from scripts.paper.separation import available_mixtures, separation_tables

_RUNS = 50  # as in the paper


@click.command(help=__doc__)
@click.option("--sisec", type=click.Path(path_type=Path), help="Holds dev1, dev2 and dev3.")
@click.option("--bass", type=click.Path(path_type=Path), help="Holds groove, latino1 and latino2.")
@click.option("--output", type=click.Path(path_type=Path), required=True)
@click.option("--small", is_flag=True, help="A quick version, whose figures mean little.")
def main(sisec: Path | None, bass: Path | None, output: Path, small: bool) -> None:
    keep_freed_memory()
    output = output / "small" if small else output  # never to be published
    output.mkdir(parents=True, exist_ok=True)
    mixtures = available_mixtures(sisec, bass) if sisec else []
    density_plots(output)
    tables = estimates.single_table, estimates.five_component_table, estimates.accuracy_plots
    for table in (*tables, chi_square_table):
        table(output, 2 if small else _RUNS)
    separation_tables(output, [x.first(2) for x in mixtures[:1]] if small else mixtures)
    click.echo(f"The tables and figures are in {output}")


if __name__ == "__main__":
    main()
