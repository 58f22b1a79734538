"""The numbered disc that marks a source in a picture."""

from matplotlib.axes import Axes

from mdld_sep.results.report.colours import source_colour


def badge(axes: Axes, index: int, place: tuple[float, float], offset: tuple[float, float]) -> None:
    circle = {
        "boxstyle": "circle,pad=0.25",
        "facecolor": source_colour(index),
        "edgecolor": "white",
    }
    axes.annotate(
        str(index + 1), place, offset, textcoords="offset points", annotation_clip=False,
        ha="center", va="center", color="white", weight="bold", fontsize=9, bbox=circle, zorder=10,
    )  # fmt: skip
