"""Directional data and their fit, as its users draw them: a rose, or an equal-area net."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from mdld_sep.core.arrays import Floats
from mdld_sep.core.atomic import replacing
from mdld_sep.directional.angles import Angles
from mdld_sep.directional.mixture import DirectionalLaplacianMixture as Mixture
from mdld_sep.directional.sphere import from_angles, to_angles
from mdld_sep.results.report.badges import badge
from mdld_sep.results.report.colours import FAINT, INK, MUTED, source_colour

_MOST_DOTS = 5000
_ENCLOSED = 0.9, 0.5  # of the fitted mass, by the contours


def save_net(path: Path, model: Mixture, vectors: Floats, angles: Angles | None) -> None:
    """For (points, 2 or 3) vectors."""
    figure = Figure((6, 6.4), layout="constrained")
    if vectors.shape[1] == 2:
        draw_rose(figure.add_subplot(projection="polar"), model, vectors, angles)
    else:
        draw_net(figure.add_subplot(), model, vectors, angles)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def draw_rose(axes: Any, model: Mixture, vectors: Floats, angles: Angles | None) -> None:
    """Each axis is drawn at both its ends. A petal's area, not its length, is its count."""
    assert isinstance(axes, PolarAxes)
    petals = 18 if len(vectors) < 400 else 36
    # Half a step over, so that values that were rounded to the petals' width fall inside them.
    width = np.pi / petals
    turned = (to_angles(vectors) + width / 2) % np.pi
    densities = np.histogram(turned, petals, (0, np.pi), density=True)[0]
    centres = np.arange(2 * petals) * width
    axes.bar(centres, np.tile(densities, 2) ** 0.5, width, color=FAINT, edgecolor=MUTED, lw=0.4)
    grid = np.sort([*np.linspace(0, 2 * np.pi, 1441), *to_angles(model.means)])
    fitted = model.pdf(from_angles(grid))
    top = min(max(densities.max(), fitted.max()), 3 * densities.max()) ** 0.5
    axes.plot(grid, np.minimum(fitted**0.5, top), color=INK, linewidth=1.2)
    for index, mean in enumerate(to_angles(model.means)):
        axes.plot([mean, mean + np.pi], [top, top], color=source_colour(index), linewidth=1)
        badge(axes, index, (mean, 1.03 * top), (0, 0))
    if angles and angles.is_compass:
        axes.set(theta_zero_location="N", theta_direction=-1)
    axes.set(ylim=(0, 1.1 * top), yticks=[], xticks=np.radians(range(0, 360, 30)))
    axes.grid(color=FAINT, linewidth=0.5)
    axes.set_title(f"{len(vectors):,} axes in an equal-area rose, and the fit", fontsize=10)


def draw_net(axes: Axes, model: Mixture, vectors: Floats, angles: Angles | None) -> None:
    """Lambert's projection of the half sphere in which z is positive."""
    is_compass = bool(angles and angles.is_compass)

    def on_the_page(axes_3d: Floats) -> Floats:
        x, y, z = (axes_3d * np.where(axes_3d[:, 2:] < 0, -1, 1)).T
        return np.asarray(np.array([y, x] if is_compass else [x, y]) / np.sqrt(1 + z))

    _draw_graticule(axes, is_compass)
    shown = vectors[:: -(-len(vectors) // _MOST_DOTS)]
    colours = [source_colour(owner) for owner in model.responsibilities(shown).argmax(axis=1)]
    size = 14 if len(shown) < 400 else 5
    x, y = on_the_page(shown)
    axes.scatter(x, y, s=size, c=colours, alpha=0.6, linewidths=0, rasterized=True)

    across, up = np.meshgrid(*[np.linspace(-1, 1, 401)] * 2)
    squares = across**2 + up**2
    x, y = np.array([up, across] if is_compass else [across, up]) * np.sqrt(np.abs(2 - squares))
    log_density = np.ma.masked_where(
        squares > 1, model.logpdf(np.stack([x, y, 1.0001 - squares], -1))
    )
    levels = np.unique(np.quantile(model.logpdf(model.rvs(4000, 0)), 1 - np.array(_ENCLOSED)))
    if log_density.min() < levels[0] < log_density.max():
        axes.contour(
            across, up, log_density, levels, colors=INK, linewidths=0.7, linestyles="solid"
        )
    for index, place in enumerate(on_the_page(model.means).T):
        badge(axes, index, (place[0], place[1]), (0, 0))

    is_of_planes = bool(angles and "dip" in angles.names)
    half = "lower" if angles and angles.points_down else "upper"
    half = "northern" if angles and "latitude" in angles.names else half
    what = f"{len(vectors):,} {'poles to planes' if is_of_planes else 'axes'}"
    title = f"{what}, equal area, {half} hemisphere\nContours hold 50% and 90% of the fit"
    axes.set_title(title, fontsize=10)
    axes.set(aspect="equal", xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    axes.set_axis_off()


def _draw_graticule(axes: Axes, is_compass: bool) -> None:
    circle = from_angles(np.linspace(0, 2 * np.pi, 361)).T
    for out in np.radians([0, 30, 60]):
        radius = np.sqrt(1 - np.sin(out))
        axes.plot(*circle * radius, color=FAINT if out else INK, linewidth=0.8, zorder=0)
    for degrees in range(0, 360, 30):
        x, y = from_angles(np.radians(90 - degrees if is_compass else degrees))
        axes.plot([0, x], [0, y], color=FAINT, linewidth=0.5, zorder=0)
        label = "NESW"[degrees // 90] if is_compass and not degrees % 90 else f"{degrees}°"
        axes.text(1.08 * x, 1.08 * y, label, ha="center", va="center", color=MUTED, fontsize=9)
