"""`mdld-sep fit`."""

from pathlib import Path
from typing import Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import complain, describe_count, progress_bar, say, say_table
from mdld_sep.errors import InputError

EXAMPLES = """\b
Examples:
  mdld-sep fit mix.wav -o model.json --plot positions.png
  mdld-sep fit directions.csv -n 2"""


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="INPUT", type=options.PATH)
@options.sources_option
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Default: standard output.")
@options.plot_option
@options.common_options
def fit(
    *,
    path: Path,
    sources: str | None,
    output: Path | None,
    plot: Path | None,
    quiet: bool,
    **layers: Any,
) -> None:
    """Fit a mixture model to audio or to a table of directions.

    A table is a .csv or .npy file with one vector a row, or one column of angles.
    """
    settings = options.resolve_settings({"sources": sources}, **layers)
    options.require_suffix("--plot", plot, options.PICTURE_SUFFIXES)
    from mdld_sep.atomic import protect_inputs, write_text
    from mdld_sep.batch.fitting import fit_file
    from mdld_sep.mixing.positions import describe_position
    from mdld_sep.results.model_file import model_text

    protect_inputs([output, plot], [path, *options.config_file(layers)])
    with progress_bar("fitting", 1, quiet) as advance:
        outcome = fit_file(path, settings, advance, with_points=plot is not None)
    if (fitted := outcome.result) is None:
        raise InputError(outcome.error)
    for warning in outcome.warnings:
        complain("warning", f"{path}: {warning}")
    model = fitted.model
    if plot and fitted.points is not None:
        from mdld_sep.report.directions import save_directions

        save_directions(plot, model, fitted.points, fitted.is_audio)
    count = describe_count(len(model.means), settings.sources == "auto", fitted.runner_up)
    if output is None:
        click.echo(model_text(model, settings), nl=False)
        if not quiet:
            say(f"{path}: {count}", aside=True)
        return
    write_text(output, model_text(model, settings))
    say(f"{path}: {count}, in {output}")
    rows = zip(model.means, model.concentrations, model.weights, strict=True)
    cells = [
        [str(number), describe_position(mean, fitted.is_audio), f"{k:.1f}", f"{weight:.1%}"]
        for number, (mean, k, weight) in enumerate(rows, 1)
    ]
    say_table([["source", "position", "concentration", "weight"], *cells], text_columns=2)
