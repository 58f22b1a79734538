"""The paper's comparison with von Mises-Fisher: which fit matches Laplacian directions better."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from mdld_sep import DirectionalLaplacian
from mdld_sep.core.arrays import Floats
from scripts.benchmarks.tables import Row, write_table

_BINS, _GRID = 20, 4000


def chi_square(points: Floats, axis: Floats, pdf: Callable[[Floats], Floats]) -> float:
    """Pearson's statistic per point, for the angles to `axis`, about which `pdf` is symmetric.

    The bins are equally likely under the model, so that no thin tail decides the result.
    """
    angles = (np.arange(_GRID) + 0.5) * np.pi / 2 / _GRID
    sideways = np.linalg.svd(axis[None])[2][1]
    meridian = np.outer(np.cos(angles), axis) + np.outer(np.sin(angles), sideways)
    masses = np.cumsum(pdf(meridian) * np.sin(angles) ** (len(axis) - 2))
    levels = np.interp(np.arccos(np.minimum(np.abs(points @ axis), 1)), angles, masses / masses[-1])
    return float(stats.chisquare(np.histogram(levels, _BINS, (0, 1))[0]).statistic) / len(points)


def compare(points: Floats) -> tuple[float, float]:
    """The statistic of the DLD and of von Mises-Fisher, each fitted to (points, dimension)."""
    dld = DirectionalLaplacian.fit(points)
    # It knows nothing of axes, so its fair best is with all points flipped to one side.
    centre, kappa = stats.vonmises_fisher.fit(points * np.sign(points @ dld.mean)[:, None])
    fisher: Any = stats.vonmises_fisher(centre, kappa)  # type: ignore[arg-type]  # kappa is no int
    folded = chi_square(points, centre, lambda x: fisher.pdf(x) + fisher.pdf(-x))
    return chi_square(points, dld.mean, dld.pdf), folded


def chi_square_table(output: Path, runs: int) -> None:
    concentrations, sizes = (4, 6, 8, 10, 12, 15), (500, 1000, 2000, 3000)
    panels = {
        "p = 2, N = 2000": ("k", [(2, k, 2000) for k in concentrations]),
        "p = 3, N = 2000": ("k", [(3, k, 2000) for k in concentrations]),
        "p = 2, k = 6": ("N", [(2, 6, size) for size in sizes]),
    }
    by_k, by_size = (Figure((width, 3.2), layout="constrained") for width in (9, 4.5))
    all_axes, rng = [*by_k.subplots(1, 2), by_size.subplots()], np.random.default_rng(0)
    rows: list[Row] = []
    for axes, (title, (varied, cases)) in zip(all_axes, panels.items(), strict=True):
        results = []
        for dimension, k, size in cases:
            truth = DirectionalLaplacian(np.ones(dimension), k)
            dld, fisher = np.mean([compare(truth.rvs(size, rng)) for _ in range(runs)], axis=0)
            results.append((dld, fisher))
            rows.append({"p": dimension, "k": k, "N": size, "DLD": dld, "von Mises-Fisher": fisher})
        axes.plot(concentrations if varied == "k" else sizes, results, marker="o")
        axes.set(title=title, xlabel=varied, ylabel="chi-square per point")
        axes.legend(["DLD", "von Mises-Fisher"])
    caption = (
        f"Pearson's chi-square per point in {_BINS} bins; mean of {runs} runs; lower is better. "
        "The paper gives only plots, in which the DLD is lower throughout."
    )
    write_table(output / "figures-7-8", rows, caption, 4)
    by_k.savefig(output / "figure-7.png", dpi=80)
    by_size.savefig(output / "figure-8.png", dpi=80)
