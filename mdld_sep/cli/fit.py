"""`mdld-sep fit`."""

from pathlib import Path
from typing import Any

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

EXAMPLES = """\b
Examples:
  mdld-sep fit mix.wav -o model.json --plot positions.png
  mdld-sep fit directions.csv -n 2"""


@click.command(epilog=EXAMPLES)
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
    """Fit a mixture model to audio or to a table of directions. - is standard input.

    A table is a .csv or .npy file with one vector a row, or one column of angles.
    """
    settings = options.resolve_settings(
        {"sources": sources} | options.recording_flags(layers), **layers
    )
    options.require_suffix("--plot", plot, options.PICTURE_SUFFIXES)
    if len(path) > 1 and not merge:
        options.wrong_usage("fit takes one input; with --merge, several are its channels")
    from mdld_sep.batch.fitting import fit_file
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
    model = fitted.model
    if plot:
        from mdld_sep.results.report.pictures import save_picture

        save_picture(plot, model, fitted.points, fitted.is_audio)
    count = describe_count(len(model.weights), settings.sources == "auto", fitted.runner_up)
    if output is None:
        click.echo(model_text(model, settings), nl=False)
    else:
        write_text(output, model_text(model, settings))
        say(f"{take}: {count}, in {output}")
        columns = {
            "source": [str(n + 1) for n in range(len(fitted.positions))],
            "position": fitted.positions,
        }
        if hasattr(model, "concentrations"):
            columns["concentration"] = [f"{k:.1f}" for k in model.concentrations]
        columns["weight"] = [f"{weight:.1%}" for weight in model.weights]
        say_table([list(columns), *zip(*columns.values(), strict=True)], text_columns=2)
    if output is None and not quiet:
        say(f"{take}: {count}", aside=True)
    if fitted.is_audio and (output or not quiet):
        say(f"  {describe_mixing(model)}", aside=output is None)
