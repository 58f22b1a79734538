"""The picture of directions: where panned sources are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mdld_sep.core.arrays import Floats
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points, thin
from mdld_sep.directional.sphere import from_angles
from mdld_sep.results.report.badges import badge
from mdld_sep.results.report.colours import FAINT, INK, source_colour
from mdld_sep.separation.panned.positions import pan_degrees

_SCATTERED = 5000


def draw_directions(
    axes: Axes,
    model: DirectionalLaplacianMixture,
    points: Points,
    numbers: Sequence[int],
) -> None:
    """`numbers` are the outputs, from 0, that the model's sources are in."""
    if model.means.shape[1] == 2:
        _histogram(axes, model, points, numbers)
    else:
        _scatter(axes, model, thin(points, _SCATTERED, np.random.default_rng(0)), numbers)


def _histogram(
    axes: Axes,
    model: DirectionalLaplacianMixture,
    points: Points,
    numbers: Sequence[int],
) -> None:
    centres, (low, high) = pan_degrees(model.means), (-45, 135)
    edges = np.linspace(low, high, 241)
    degrees = pan_degrees(points.directions)
    counts, _ = np.histogram(degrees, edges, weights=points.weights, density=True)
    axes.stairs(counts, edges, fill=True, color=FAINT, label="audio")
    grid = np.sort([*np.linspace(low, high, 1801), *centres])
    on_grid = from_angles(np.radians(grid))
    total = model.pdf(on_grid) * np.pi / 180
    # A very sharp component would flatten all else, so it may run off the top.
    top = min(max(counts.max(), total.max()), 2 * counts.max())
    for index, part in enumerate(model.responsibilities(on_grid).T * total):
        colour = source_colour(numbers[index])
        axes.fill_between(grid, np.minimum(part, top), color=colour, alpha=0.5, lw=0)
        height = min(np.interp(centres[index], grid, np.maximum(total, 0)), top)
        height = max(height, counts[np.abs(edges[:-1] - centres[index]) < 2].max(initial=0))
        badge(axes, numbers[index], (centres[index], height), (0, 13))
    axes.plot(grid, np.minimum(total, top), color=INK, linewidth=1, label="fitted mixture")
    named = {0: "0°\nleft", 45: "45°\ncentre", 90: "90°\nright"}
    ticks = [-45, -22.5, 0, 22.5, 45, 67.5, 90, 112.5, 135]
    axes.set_xticks(ticks, [named.get(int(x), "" if x % 45 else "anti-\nphase") for x in ticks])
    if np.all((centres > -2) & (centres < 92)):
        low, high = -8, 98
    # On a square-root scale a quiet source still shows beside a loud one.
    axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    axes.set(xlim=(low, high), ylim=(0, 1.4 * top), yticks=[], ylabel="density (square root)")
    axes.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))


def _scatter(
    axes: Axes, model: DirectionalLaplacianMixture, points: Points, numbers: Sequence[int]
) -> None:
    dimension = model.means.shape[1]
    basis = np.eye(3)
    if dimension > 3:  # the three axes that hold most of the means, and then of the points
        spread = points.directions.T @ points.directions / len(points)
        basis = np.linalg.eigh(model.means.T @ model.means + 0.1 * spread)[1][:, :-4:-1]
        axes.set_title(f"{dimension} dimensions, seen along their three main axes", fontsize=10)
    owners = model.responsibilities(points.directions).argmax(axis=1)
    colours = [source_colour(numbers[owner]) for owner in owners]
    places = _two_angles(points.directions @ basis)
    axes.scatter(places[:, 0], places[:, 1], 5, colours, alpha=0.4, linewidths=0, rasterized=True)
    if dimension == 3:
        first, second = np.radians(np.meshgrid(*[np.linspace(-90, 90, 361)] * 2))
        sphere = [np.cos(second) * np.cos(first), np.cos(second) * np.sin(first), np.sin(second)]
        log_density = model.logpdf(np.stack(sphere, axis=-1))
        levels = np.unique(np.quantile(model.logpdf(points.directions), [0.1, 0.3, 0.5]))
        if log_density.min() < levels[0] < log_density.max():
            style: dict[str, Any] = {"colors": INK, "linewidths": 0.6, "linestyles": "solid"}
            axes.contour(np.degrees(first), np.degrees(second), log_density, levels, **style)
    for index, (across, up) in enumerate(_two_angles(model.means @ basis)):
        badge(axes, numbers[index], (across, up), (0, 0))
    ticks = range(-90, 91, 30)
    axes.set(xlim=(-95, 95), ylim=(-95, 95), xticks=ticks, yticks=ticks)
    axes.set(xlabel="θ₁ in degrees: second axis against first", ylabel="θ₂ in degrees: third axis")


def _two_angles(vectors: Floats) -> Floats:
    """The paper's (θ₁, θ₂) in degrees, of (points, 3) axes."""
    x, y, z = (vectors * np.where(vectors[:, :1] < 0, -1, 1)).T
    return np.asarray(
        np.degrees(np.stack([np.arctan2(y, np.abs(x)), np.arctan2(z, np.hypot(x, y))], axis=1))
    )
