"""The paper's experiments on synthetic directions: how well the fits recover what was drawn."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment
from tqdm import tqdm

from mdld_sep import DirectionalLaplacian, DirectionalLaplacianMixture
from mdld_sep.core.arrays import Floats
from scripts.benchmarks.tables import Row, write_table
from scripts.paper import printed


def single_fits(truth: DirectionalLaplacian, points: int, runs: int, seed: int) -> Floats:
    """The mean over runs of |mᵀm̂| and of the relative error of k."""
    rng = np.random.default_rng(seed)
    fits = [DirectionalLaplacian.fit(truth.rvs(points, rng)) for _ in range(runs)]
    errors = [(x.mean @ truth.mean, x.concentration / truth.concentration - 1) for x in fits]
    means: Floats = np.abs(np.array(errors)).mean(axis=0)
    return means


def single_table(output: Path, runs: int) -> None:
    rows: list[Row] = []
    for seed, (mean, k, points, published) in enumerate(printed.SINGLE):
        ours = float(single_fits(DirectionalLaplacian(mean, k), points, runs, seed)[0])
        rows.append({"m": str(list(mean)), "k": k, "N": points, "mᵀm̂": ours, "printed": published})
    write_table(output / "table-1", rows, f"One DLD in three dimensions; mean of {runs} runs.", 5)


def five_component_fit(seed: int) -> Floats:
    """(3, components): |mᵀm̂|, the signed relative error of k, and the fitted weight."""
    truth = DirectionalLaplacianMixture(
        printed.FIVE_MEANS, printed.FIVE_CONCENTRATIONS, printed.FIVE_WEIGHTS
    )
    fitted = DirectionalLaplacianMixture.fit(truth.rvs(printed.FIVE_POINTS, seed), 5)
    cosines = np.abs(truth.means @ fitted.means.T)
    rows, order = linear_sum_assignment(cosines, maximize=True)
    errors = fitted.concentrations[order] / truth.concentrations - 1
    return np.array([cosines[rows, order], errors, fitted.weights[order]])


def five_component_table(output: Path, runs: int) -> None:
    fits = np.array([five_component_fit(seed) for seed in tqdm(range(runs), disable=None)])
    rows: list[Row] = []
    for index, (cosine, error, weight) in enumerate(printed.FIVE_RESULTS):
        cosines, errors, weights = fits[:, :, index].T
        rows.append(
            {"component": index + 1, "mᵀm̂": cosines.mean(), "worst mᵀm̂": cosines.min()}
            | {"printed mᵀm̂": cosine, "k error": np.abs(errors).mean(), "printed k error": error}
            | {
                "true a": printed.FIVE_WEIGHTS[index],
                "fitted a": weights.mean(),
                "printed a": weight,
            }
        )
    recovered = np.sum(fits[:, 0].min(axis=1) >= 0.999)
    caption = (
        f"Five DLDs, {printed.FIVE_POINTS} points. Every mᵀm̂ ≥ 0.999 in {recovered} runs of {runs}."
    )
    write_table(output / "table-2", rows, caption, 4)


def accuracy_plots(output: Path, runs: int) -> None:
    figures = [Figure((9, 3.2), layout="constrained") for _ in range(2)]
    panels = zip(*(figure.subplots(1, 2) for figure in figures), strict=True)
    rows: list[Row] = []
    concentrations = (4, 6, 8, 10, 12, 15)
    for mean, pair in zip(([0.5, 0.866], printed.SINGLE[0][0]), panels, strict=True):
        for points in (500, 1000, 2000, 3000):
            truths = [DirectionalLaplacian(mean, k) for k in concentrations]
            results = np.array(
                [single_fits(x, points, runs, seed) for seed, x in enumerate(truths)]
            )
            for axes, values, label in zip(pair, results.T, ("mᵀm̂", "|k̂ - k| / k"), strict=True):
                axes.plot(concentrations, values, marker="o", label=f"N = {points}")
                axes.set(xlabel="k", ylabel=label, title=f"p = {len(mean)}")
                axes.ticklabel_format(useOffset=False)
                axes.legend()
            rows += [
                {"p": len(mean), "N": points, "k": k, "mᵀm̂": cosine, "k error": error}
                for k, (cosine, error) in zip(concentrations, results, strict=True)
            ]
    caption = f"Accuracy of m and k; mean of {runs} runs. The paper gives these only as plots."
    write_table(output / "figures-4-5", rows, caption, 5)
    for number, figure in enumerate(figures, 4):
        figure.savefig(output / f"figure-{number}.png", dpi=80)
