"""Image SDR, which needs no projection: it is the ratio of an image to its whole error."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mdld_sep.core.arrays import Floats, Integers

_CHUNK = 1 << 20


def matched_sdrs(images: Floats, estimates: Floats) -> tuple[Floats, Integers]:
    """Each true image's SDR, and its estimate's index, from two (sources, samples, channels).

    An image that is left without an estimate scores 0 dB, as silence would.
    """
    true, errors = np.zeros((len(images), 1)), np.zeros((len(images), len(estimates)))
    for start in range(0, images.shape[1], _CHUNK):
        parts = (x[:, start : start + _CHUNK].reshape(len(x), -1) for x in (images, estimates))
        first, second = (part.astype(float) for part in parts)
        true += (energies := np.square(first).sum(axis=1, keepdims=True))
        errors += energies + np.square(second).sum(axis=1) - 2 * first @ second.T
    table = 10 * np.log10(true / np.maximum(errors, 1e-12 * true))
    rows, columns = linear_sum_assignment(table, maximize=True)
    sdrs = np.zeros(len(images))
    sdrs[rows] = table[rows, columns]
    return sdrs, columns


def mean_sdr(images: Floats, estimates: Floats) -> float:
    return float(matched_sdrs(images, estimates)[0].mean())


def mean_si_sdr(images: Floats, estimates: Floats) -> float:
    """Scale-invariant, at the first channel, in the best matching."""
    likeness = np.corrcoef(images[..., 0], estimates[..., 0])[: len(images), len(images) :] ** 2
    table = 10 * np.log10(likeness / (1 - likeness))
    return float(table[linear_sum_assignment(table, maximize=True)].mean())
