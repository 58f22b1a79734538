"""Figures 1 to 3 and 6: the density, its integrals, and examples of fits."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import integrate, stats

from mdld_sep import DirectionalLaplacian, DirectionalLaplacianMixture
from mdld_sep.core.arrays import Floats
from scripts.paper import printed

_FIRST, _SECOND = np.meshgrid(*[np.linspace(-90, 90, 181)] * 2)  # the paper's θ₁ and θ₂, in degrees


def _vectors(first: Floats, second: Floats) -> Floats:
    one, two = np.radians(first), np.radians(second)
    return np.stack([np.cos(two) * np.cos(one), np.cos(two) * np.sin(one), np.sin(two)], axis=-1)


def _on_the_grid(model: DirectionalLaplacian | DirectionalLaplacianMixture) -> Floats:
    return np.reshape(model.pdf(_vectors(_FIRST, _SECOND).reshape(-1, 3)), _FIRST.shape)


def _draw_fit(
    axes: Axes, points: Floats, fit: DirectionalLaplacian | DirectionalLaplacianMixture
) -> None:
    x, y, z = (points * np.sign(points[:, :1])).T
    axes.scatter(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), s=2, color="grey")
    axes.contour(_FIRST, _SECOND, np.sqrt(_on_the_grid(fit)), 6)
    axes.set(xlabel="θ₁ in degrees", ylabel="θ₂ in degrees")


def _integral(p: int, k: float) -> float:
    """By quadrature, and so independent of the package's own."""
    return integrate.quad(lambda x: np.exp(-k * np.sin(x)) * np.sin(x) ** p, 0, np.pi)[0] / np.pi


def density_plots(output: Path) -> None:
    figures = {
        number: Figure((9 if number == 3 else 4.5, 3.4), layout="constrained")
        for number in (1, 2, 3, 6)
    }
    surface: Any = figures[1].add_subplot(projection="3d")
    surface.plot_surface(
        _FIRST, _SECOND, _on_the_grid(DirectionalLaplacian([1, 0, 0], 5)), cmap="viridis"
    )
    surface.set(xlabel="θ₁", ylabel="θ₂", title="k = 5, p = 3")

    axes, concentrations = figures[2].subplots(), np.linspace(0, 30, 61)
    for p in range(4):
        ratios = [_integral(p + 1, k) / _integral(p, k) for k in concentrations]
        axes.plot(concentrations, ratios, label=f"p = {p + 2}")
    axes.set(xlabel="k", ylabel="$I_{p-1}(k) / I_{p-2}(k)$")
    axes.legend()

    left, right = figures[3].subplots(1, 2)
    points = DirectionalLaplacian(*printed.SINGLE[0][:2]).rvs(2000, 0)
    _draw_fit(left, points, DirectionalLaplacian.fit(points))
    five = printed.FIVE_MEANS, printed.FIVE_CONCENTRATIONS, printed.FIVE_WEIGHTS
    points = DirectionalLaplacianMixture(*five).rvs(printed.FIVE_POINTS, 0)
    _draw_fit(right, points, DirectionalLaplacianMixture.fit(points, 5))

    _draw_beside_von_mises(figures[6].subplots())
    for number, figure in figures.items():
        figure.savefig(output / f"figure-{number}.png", dpi=80)


def _draw_beside_von_mises(axes: Axes) -> None:
    mean = np.radians(30)
    points = DirectionalLaplacian([np.cos(mean), np.sin(mean)], 6).rvs(2000, 0)
    angles = (np.arctan2(points[:, 1], points[:, 0]) - mean + np.pi / 2) % np.pi + mean - np.pi / 2
    grid = mean + np.linspace(-np.pi / 2, np.pi / 2, 361)
    ours = DirectionalLaplacian.fit(points).pdf(np.c_[np.cos(grid), np.sin(grid)])
    theirs = stats.vonmises(*stats.vonmises.fit(angles, fscale=1)[:2]).pdf(grid)
    axes.hist(np.degrees(angles), 60, density=True, color="lightgrey")
    for name, density in (("DLD", ours), ("von Mises-Fisher", theirs)):
        axes.plot(np.degrees(grid), density / np.trapezoid(density, np.degrees(grid)), label=name)
    axes.set(xlabel="θ in degrees", ylabel="density", title="m = 30°, k = 6")
    axes.legend()
