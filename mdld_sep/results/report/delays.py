"""The picture of delays: where sources are in a room."""

import numpy as np
from matplotlib.axes import Axes

from mdld_sep.core.arrays import TINY
from mdld_sep.dsp.gcc import phat
from mdld_sep.results.report.badges import badge
from mdld_sep.results.report.colours import FAINT, source_colour
from mdld_sep.separation.kind import Arrivals

_LEAST_SPAN_MS = 0.4


def draw_delays(axes: Axes, places: Arrivals) -> None:
    (_pair if places.delays_ms.shape[1] == 2 else _array)(axes, places)


def _pair(axes: Axes, places: Arrivals) -> None:
    """Each source's GCC-PHAT between the microphones: a peak, and its reflections around it."""
    hertz, leads, cross = places.hertz, -places.delays_ms[:, 1], places.cross_spectra
    span = max(1.4 * np.abs(leads).max(), _LEAST_SPAN_MS)
    grid = np.sort([*np.linspace(-span, span, 601), *leads])
    curves = (np.exp(-2e-3j * np.pi * np.outer(grid, hertz)) @ phat(cross)).real
    curves = np.maximum(curves / len(hertz), 0)
    axes.axvline(0, color=FAINT, linewidth=1, zorder=0)
    for index, (curve, lead) in enumerate(zip(curves.T, leads, strict=True)):
        if (owner := places.owners[index]) < 0:
            continue
        axes.fill_between(grid, curve, color=source_colour(owner), alpha=0.55, linewidth=0)
        beside = np.flatnonzero(np.abs(leads - lead) < span / 50).tolist()
        shift = 20 * (beside.index(index) - (len(beside) - 1) / 2)
        badge(axes, owner, (lead, float(np.interp(lead, grid, curve))), (shift, 13))
    axes.set(xlim=(-span, span), ylim=(0, 1.25 * curves.max() + TINY), ylabel="correlation")
    axes.set_xlabel("← earlier at mic 1   (ms)   at mic 2 →")
    axes.locator_params("x", nbins=5)


def _array(axes: Axes, places: Arrivals) -> None:
    microphones = np.arange(1, places.delays_ms.shape[1] + 1)
    ends, near = places.delays_ms[: places.owners.max() + 1, -1], np.ptp(places.delays_ms) / 14
    for index, (owner, delays) in enumerate(zip(places.owners, places.delays_ms, strict=True)):
        if owner >= 0:
            style = "o-" if index == owner else "o:"  # a source's further places are dotted
            axes.plot(microphones, delays, style, color=source_colour(owner), markersize=4)
    for index, end in enumerate(ends):
        beside = int(np.sum(np.abs(ends[:index] - end) < near))
        badge(axes, index, (microphones[-1], end), (14 + 18 * beside, 0))
    axes.set(xticks=microphones, xlim=(0.8, 1.08 * microphones[-1]), xlabel="microphone")
    axes.set_ylabel("arrival in ms after mic 1")
