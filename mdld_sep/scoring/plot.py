"""The plot of several systems' scores."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdld_sep.core.atomic import replacing
from mdld_sep.results.report.colours import FAINT, INK, MUTED, source_colour
from mdld_sep.scoring.comparison import CONFIDENCE, Comparison


def save_comparisons(path: Path, comparisons: Sequence[Comparison], caveats: Sequence[str]) -> None:
    """A row of panels for each measure."""
    names, footnote = comparisons[0].systems, textwrap.wrap(" ".join(caveats), 130)
    height = (1.4 + 0.45 * len(names)) * len(comparisons) + 0.15 * len(footnote)
    figure = Figure((9, height), layout="constrained")
    rows = figure.subplots(len(comparisons), min(2, len(names)), sharey=True, squeeze=False)
    for panels, comparison in zip(rows, comparisons, strict=True):
        _draw_scores(panels[0], comparison)
        if len(panels) > 1:
            _draw_differences(panels[1], comparison)
        panels[0].set_yticks(range(len(names)), names, parse_math=False)
        panels[0].set_ylim(len(names) - 0.5, -0.5)
    if footnote:
        figure.supxlabel("\n".join(footnote), fontsize=8, parse_math=False)
    for axes in rows.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(MUTED)
        axes.tick_params(colors=MUTED, labelcolor=INK)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def _draw_scores(axes: Axes, comparison: Comparison) -> None:
    rows = np.arange(len(comparison.systems))
    axes.plot(comparison.scores.T, rows, color=FAINT, linewidth=0.8)
    for row, scores in enumerate(comparison.scores.T):
        axes.plot(scores, np.full(len(scores), row), "o", color=source_colour(row), alpha=0.6)
    axes.plot(comparison.means, rows, "|", color=INK, markersize=18, markeredgewidth=2)
    axes.set_xlabel(f"{comparison.measure} of each mixture, and the mean (dB)")


def _draw_differences(axes: Axes, comparison: Comparison) -> None:
    axes.axvline(0, color=MUTED, linewidth=0.8)
    for row, difference in enumerate(comparison.differences, 1):
        axes.plot([difference.low, difference.high], [row, row], color=source_colour(row))
        axes.plot(difference.mean, row, "o", color=source_colour(row))
    label = f"difference from {comparison.systems[0]}, with {CONFIDENCE:.0%} interval (dB)"
    axes.set_xlabel(label, parse_math=False)
