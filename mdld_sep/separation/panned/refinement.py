"""The arithmetic on either side of one network of the `learned` method.

Training differentiates these same functions, passing torch as `xp`. The weights depend on
every number here: a change needs `make train`.
"""

import math
from typing import Any

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.separation.panned.filter import Geometry, filter_terms, inner, observe, wiener_filter
from mdld_sep.separation.panned.variances import relative_variances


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
    power += floor
    total += floor
    local = smooth(power, 0.1, 0.1)
    variances = relative_variances(local)
    unbiased, gain = filter_terms(geometry, variances, observe(geometry, spectra))
    others = unbiased - spectra  # what the other sources leave in this one's direction
    others_power = inner(others, others) + 1e-4 * power
    maps = [
        log_ratio(power, level, 0.25, xp) + 1,
        log_ratio(total, level, 0.35, xp) + 0.7,
        3 * xp.sqrt(power / total) - 1,
        log_ratio(local, power, 1, xp) - 1,
        log_ratio(1.002 - gain, 1, 0.5, xp) + 1,
        3 * gain - 1.5,
        log_ratio(inner(unbiased, unbiased) + floor, power, 0.5, xp) - 0.5,
        log_ratio(others_power, power, 0.3, xp),
        1.5 * inner(spectra, others) / xp.sqrt(power) / xp.sqrt(others_power),
        0.7 * xp.log(hertz / 1000),
    ]
    return maps, variances


def log_ratio(top: Floats, bottom: Floats | float, scale: float, xp: Any = np) -> Floats:
    """`scale` * log(top / bottom) of float32, with the log good to 0.003.

    Read as an integer, a float's bits follow its logarithm in straight pieces. Those of its
    reciprocal err almost alike, so their difference is close. Without AVX-512, numpy's own log
    takes four times as long.
    """
    bits = (top / bottom).view(xp.int32)
    bits -= (bottom / top).view(xp.int32)
    logs: Floats = xp.asarray(bits, dtype=xp.float32)
    logs *= scale * math.log(2) / 2**24
    return logs


def refine(
    geometry: Geometry, spectra: Floats, variances: Floats, outputs: Floats, xp: Any = np
) -> Floats:
    """The change to `spectra` that the network's (sources, 2, frames, bins) `outputs` ask for.

    One output corrects the log variance. The other says how much of the estimate to keep as
    it is: the rest is pooled and shared out again by the Wiener filter. That is how frame
    lengths blend, point by point, and why the sources still mix to the input.
    """
    corrected = relative_variances(variances * xp.exp(xp.clip(outputs[:, 0], -12, 12)))
    released = spectra * (0.5 + outputs[:, 1:])
    return wiener_filter(geometry, corrected, observe(geometry, released)) - released
