"""The picture of where the sources are, for either kind of model."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mdld_sep.core.arrays import Floats
from mdld_sep.core.atomic import replacing
from mdld_sep.core.settings import Settings
from mdld_sep.directional.angles import Angles
from mdld_sep.directional.mixture import DirectionalLaplacianMixture as Mixture
from mdld_sep.directional.points import Points
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.results.report.colours import INK, MUTED
from mdld_sep.results.report.delays import draw_delays
from mdld_sep.results.report.directions import draw_directions
from mdld_sep.results.report.nets import save_net
from mdld_sep.separation.kinds import Model, directions_in, kind_of, shape_of
from mdld_sep.separation.panned.locating.mdct_points import mdct_points

_WIDE = (8, 3.4)


def modelled_points(
    model: Model,
    fitted: Points | None,
    opened: Callable[[], Recording],
    settings: Settings,
    workers: Workers,
) -> Points | None:
    """The directions to draw behind a panned model, in all channels."""
    if not kind_of(model).has_directions:
        return None
    recording = opened()
    points = fitted or mdct_points(recording, settings, workers)
    return Points(recording.in_all_channels(points.directions), points.weights)


def save_picture(path: Path, model: Model, points: Points | None) -> None:
    with replacing(path) as draft:
        figure = draw_picture(model, points)
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def save_axes(path: Path, model: Mixture, vectors: Floats, angles: Angles | None) -> None:
    """Directional data that are no audio."""
    if vectors.shape[1] <= 3:
        save_net(path, model, vectors, angles)
    else:
        save_picture(path, model, Points(vectors, np.ones(len(vectors))))


def draw_picture(
    model: Model,
    points: Points | None,
    width: float = _WIDE[0],
    numbers: Sequence[int] = (),
) -> Figure:
    """`width` is in inches: a narrower figure has larger text for its size.

    `numbers` are the outputs that a panned model's sources are in, if some were joined.
    """
    arrivals = kind_of(model).arrivals
    flat = shape_of(model)[1] == 2 or arrivals
    height = min(_WIDE[1], 0.7 * width) if flat else 0.75 * width
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    if arrivals:
        draw_delays(axes, arrivals(model))
    elif points is not None:
        numbers = numbers or range(len(model.weights))
        draw_directions(axes, directions_in(model), points, numbers)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelcolor=INK)
    return figure
