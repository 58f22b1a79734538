"""`mdld-sep sample`."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import say
from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_SAMPLE_COUNT, MAX_SAMPLE_VALUES
from mdld_sep.core.wording import counted, listed

if TYPE_CHECKING:
    from mdld_sep.directional.angles import Angles
    from mdld_sep.directional.mixture import DirectionalLaplacianMixture

EXAMPLES = """\b
Examples:
  mdld-sep sample --mean 0,0.6,0.8 --concentration 12 --count 1000 -o points.csv
  mdld-sep sample model.json --count 5000 -o points.npy --plot points.png"""


@click.command(short_help="Draw random directions from a model.", epilog=EXAMPLES)
@click.argument("model", required=False, type=options.PATH)
@click.option(
    "--mean", metavar="X,Y,...", help="The mean: a vector, or two angles of tables.convention."
)
@click.option("--angle", type=float, metavar="DEGREES", help="The mean direction, in a plane.")
@click.option("--concentration", type=float, metavar="K", help="How tight: 0 is uniform.")
@click.option(
    "--count", type=click.IntRange(1, MAX_SAMPLE_COUNT), required=True, metavar="N",
    help="How many axes.",
)  # fmt: skip
@click.option(
    "-o", "--output", type=options.PATH, metavar="FILE", help=".csv or .npy. Default: print CSV."
)
@options.plot_option
@options.common_options
def sample(
    *,
    model: Path | None,
    mean: str | None,
    angle: float | None,
    concentration: float | None,
    count: int,
    output: Path | None,
    plot: Path | None,
    quiet: bool,
    **layers: Any,
) -> None:
    """Draw axes from a model, or from one Directional Laplacian Distribution."""
    settings = options.resolve_settings({"sample.concentration": concentration}, **layers)
    options.require_suffix("-o", output, (".csv", ".npy"))
    options.require_suffix("--plot", plot, options.PICTURE_SUFFIXES)
    if [model, mean, angle].count(None) != 2:
        options.wrong_usage("give exactly one of MODEL, --mean and --angle")
    if model and concentration is not None:
        options.wrong_usage("a MODEL has its own concentrations; leave out --concentration")

    from mdld_sep.core.atomic import protect_inputs
    from mdld_sep.directional.angles import stored_angles, two_angles
    from mdld_sep.directional.tables import print_directions, write_directions
    from mdld_sep.results.model_file import load_model, read_document
    from mdld_sep.results.record import protect_results
    from mdld_sep.separation.kinds import directions_in

    protect_inputs([output, plot], [*([model] if model else []), *options.config_file(layers)])
    protect_results([output, plot])
    convention, in_degrees = settings.tables.convention, settings.tables.angles != "radians"
    angles = None if convention in ("auto", "vectors") else two_angles(convention, in_degrees)
    if model:
        with naming(model):
            source = directions_in(load_model(model))
            angles = angles or stored_angles(read_document(model))
    else:
        source = _single(mean, angle, settings.sample.concentration, angles)
    angles = None if convention == "vectors" else angles
    if angles and len(angles.names) + 1 != source.means.shape[1]:
        options.wrong_usage(
            f"axes in {source.means.shape[1]} dimensions have no {listed(angles.names)}"
        )
    if count * source.means.shape[1] > MAX_SAMPLE_VALUES:
        options.wrong_usage(f"--count times the dimension must be at most {MAX_SAMPLE_VALUES:,}")
    vectors = source.rvs(count, settings.seed)
    if plot:
        from mdld_sep.results.report.pictures import save_axes

        save_axes(plot, source, vectors, angles)
    if output is None:
        print_directions(sys.stdout, vectors, angles)
        return
    write_directions(output, vectors, angles)
    if not quiet:
        say(f"{counted(count, 'row')} in {output}", aside=True)


def _single(
    mean: str | None, angle: float | None, k: float, angles: "Angles | None"
) -> "DirectionalLaplacianMixture":
    import numpy as np

    from mdld_sep.directional.mixture import DirectionalLaplacianMixture

    try:
        if angle is None:
            vector = [float(word) for word in (mean or "").strip("[]() ").split(",")]
            if angles and len(vector) == len(angles.names):
                vector = angles.to_vectors(np.array([vector]))[0].tolist()
        else:
            vector = [math.cos(math.radians(angle)), math.sin(math.radians(angle))]
        return DirectionalLaplacianMixture([vector], [k], [1])
    except InputError as error:
        options.wrong_usage(f"{'--angle' if mean is None else '--mean'}: {error}")
    except ValueError:
        options.wrong_usage("--mean must be numbers such as 0,0.6,0.8, and --angle a finite number")
