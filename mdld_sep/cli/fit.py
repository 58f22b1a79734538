"""`mdld-sep fit`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import (
    describe_count,
    describe_mixing,
    pass_on,
    progress_bar,
    say,
    say_table,
)
from mdld_sep.core.errors import InputError
from mdld_sep.core.wording import counted

if TYPE_CHECKING:
    from mdld_sep.batch.fitting import Fitted
    from mdld_sep.batch.fitting_tables import FittedTable
    from mdld_sep.separation.kinds import Model

EXAMPLES = """\b
Examples:
  mdld-sep fit mix.wav -o model.json --plot positions.png
  mdld-sep fit joints.csv -o joints.json --plot net.pdf"""


@click.command(
    short_help="Find the sources' positions, or fit a table of directions.", epilog=EXAMPLES
)
@click.argument("path", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.sources_option
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Default: standard output.")
@options.recording_options
@options.plot_option
@options.common_options
def fit(
    *,
    path: tuple[Path, ...],
    merge: bool,
    sources: str | None,
    output: Path | None,
    plot: Path | None,
    quiet: bool,
    **layers: Any,
) -> None:
    """Fit Directional Laplacian Distributions to audio, or to a table of directions.

    A table is a .csv or .npy file with one vector a row, or with one or two angles, such as trend
    and plunge. - is standard input.
    """
    settings = options.resolve_settings(
        {"sources": sources} | options.recording_flags(layers), **layers
    )
    options.require_suffix("--plot", plot, options.PICTURE_SUFFIXES)
    if len(path) > 1 and not merge:
        options.wrong_usage("fit takes one input; with --merge, several are its channels")
    from mdld_sep.batch.fitting import fit_file
    from mdld_sep.batch.fitting_tables import FittedTable
    from mdld_sep.batch.takes import gathered
    from mdld_sep.core.atomic import protect_inputs, write_text
    from mdld_sep.results.model_file import model_text
    from mdld_sep.results.record import protect_results

    protect_inputs([output, plot], [*path, *options.config_file(layers)])
    protect_results([output, plot])
    with gathered(path, merge) as (take,), progress_bar("fitting", 1, quiet) as advance:
        outcome = fit_file(take, settings, advance, with_points=plot is not None)
    if (fitted := outcome.result) is None:
        raise InputError(outcome.error)
    pass_on(take, outcome.warnings, take.names)
    if plot:
        _plot(plot, fitted)
    text = (
        fitted.model_text(settings)
        if isinstance(fitted, FittedTable)
        else model_text(fitted.model, settings)
    )
    if output:
        write_text(output, text)
    else:
        click.echo(text, nl=False)
    if quiet and not output:
        return
    # Without -o, standard output is the model's.
    say_line, where = functools.partial(say, aside=not output), f", in {output}" if output else ""
    if isinstance(fitted, FittedTable):
        components = counted(len(fitted.model.weights), "component")
        say_line(f"{take}: {components} from {len(fitted.vectors):,} axes{where}")
        _show_table_fit(fitted, aside=not output)
    else:
        count = describe_count(len(fitted.positions), settings.sources == "auto", fitted.runner_up)
        say_line(f"{take}: {count}{where}")
        numbers = [str(number + 1) for number in range(len(fitted.positions))]
        _show_components(
            {"source": numbers, "position": fitted.positions}, fitted.model, not output
        )
        say_line(f"  {describe_mixing(fitted.model)}")


def _plot(path: Path, fitted: "Fitted | FittedTable") -> None:
    from mdld_sep.batch.fitting_tables import FittedTable
    from mdld_sep.results.report.pictures import save_axes, save_picture

    if isinstance(fitted, FittedTable):
        save_axes(path, fitted.model, fitted.vectors, fitted.angles)
    else:
        save_picture(path, fitted.model, fitted.points)


def _show_components(columns: dict[str, list[str]], model: "Model", aside: bool) -> None:
    if hasattr(model, "concentrations"):
        columns["concentration"] = [f"{k:.1f}" for k in model.concentrations]
    columns["weight"] = [f"{weight:.1%}" for weight in model.weights]
    text_columns = 2 if columns.keys() & {"position", "mean"} else 1
    say_table([list(columns), *zip(*columns.values(), strict=True)], text_columns, aside)


def _show_table_fit(fitted: "FittedTable", aside: bool) -> None:
    model, angles = fitted.model, fitted.angles
    columns = {"component": [str(number + 1) for number in range(len(model.means))]}
    if angles:
        layout = "{:.1f}°" if angles.in_degrees else "{:.3f}"
        values = zip(angles.names, angles.of_vectors(model.means).T, strict=True)
        columns |= {name: list(map(layout.format, column)) for name, column in values}
    else:
        columns["mean"] = [" ".join(f"{x:6.3f}" for x in mean.round(3) + 0) for mean in model.means]
    _show_components(columns, model, aside)
    *ours, rival = fitted.candidates
    rows = [
        [x.distribution, str(x.components), f"{x.log_likelihood:.1f}", f"{x.bic:.1f}"]
        for x in fitted.candidates
    ]
    say(aside=aside)
    say_table([["distribution", "components", "log-likelihood", "BIC"], *rows], 1, aside)
    best, other = sorted([min(ours, key=lambda x: x.bic), rival], key=lambda x: x.bic)
    say(f"  The {best.distribution} fits better, by {other.bic - best.bic:.1f} in BIC", aside=aside)
