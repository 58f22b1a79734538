"""The arithmetic on either side of one network of the `learned` method.

Training differentiates these same functions, passing torch as `xp`. The weights depend on
every number here: a change needs `make train`.
"""

from typing import Any

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.mixing.panned_filter import Geometry, filter_terms, inner, wiener_filter
from mdld_sep.mixing.variances import shares, smooth
from mdld_sep.transforms.stft import bins_below

FEATURES = 10
FOLD = 4  # neighbouring bins that the network takes as one position


def band_bins(bandwidth_hz: float, hop: int, rate: float) -> int:
    """How many bins a stage refines: those in its band, in whole groups."""
    return bins_below(bandwidth_hz, hop, rate) // FOLD * FOLD


def band_hertz(bins: int, hop: int, rate: float) -> Floats:
    """The (bins,) frequencies as the networks are told them: one bin up, so that none is 0."""
    return np.arange(1, bins + 1, dtype=np.float32) * np.float32(rate / 2 / hop)


def describe(
    geometry: Geometry, spectra: Floats, hertz: Floats, xp: Any = np
) -> tuple[list[Floats], Floats]:
    """The network's input maps for the current estimate, and the variances that it corrects.

    `spectra` is (sources, 2, frames, bins); each map broadcasts to (sources, frames, bins).
    Every map is a ratio of nearby powers, so neither level nor channel layout shows in it.
    """
    power = inner(spectra, spectra)
    total = power.sum(0)
    level = smooth(total.mean(-1)[:, None], 1, 0) / 3 + TINY
    floor = 1e-6 * total + 1e-9 * level
    power, total = power + floor, total + floor
    local = smooth(power, 0.1, 0.1)
    variances = shares(local)
    matched, precision = filter_terms(geometry, variances, spectra)
    unbiased = matched / precision[:, None]
    gain = variances * precision
    unbiased_power = inner(unbiased, unbiased) + floor
    others = unbiased - spectra  # what the other sources leave in this one's direction
    others_power = inner(others, others) + 1e-4 * power
    log_power, log_level = xp.log(power), xp.log(level)
    maps = [
        0.25 * (log_power - log_level) + 1,
        0.35 * (xp.log(total) - log_level) + 0.7,
        3 * xp.sqrt(power / total) - 1,
        xp.log(local) - log_power - 1,
        0.5 * xp.log(1.002 - gain) + 1,
        3 * gain - 1.5,
        0.5 * (xp.log(unbiased_power) - log_power) - 0.5,
        0.3 * (xp.log(others_power) - log_power),
        1.5 * inner(spectra, others) / xp.sqrt(power) / xp.sqrt(others_power),
        0.7 * xp.log(hertz / 1000),
    ]
    return maps, variances


def refine(
    geometry: Geometry, spectra: Floats, variances: Floats, outputs: Floats, xp: Any = np
) -> Floats:
    """The change to `spectra` that the network's (sources, 2, frames, bins) `outputs` ask for.

    One output corrects the log variance. The other says how much of the estimate to keep as
    it is: the rest is pooled and shared out again by the Wiener filter. That is how frame
    lengths blend, point by point, and why the sources still mix to the input.
    """
    corrected = shares(variances * xp.exp(xp.clip(outputs[:, 0], -12, 12)))
    released = spectra * (0.5 + outputs[:, 1:])
    return wiener_filter(geometry, corrected, released) - released
