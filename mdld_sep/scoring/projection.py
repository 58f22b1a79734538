"""Projections on the delayed copies of references, from correlations alone (Scheibler, 2022).

The normal equations G c = d are block Toeplitz. The multichannel Levinson recursion solves them
without forming G, which for 8 sources in 4 channels would take 2 GB.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats

# G has a unit diagonal. It is singular if references repeat each other, or leave a band empty.
_LOADINGS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
_AGREEMENT = 1e-7


@dataclass(frozen=True, eq=False)
class Projection:
    filters: Floats  # (taps, K, E)
    energies: Floats  # (E,)


def project(among: Floats, across: Floats) -> Projection:
    """From (taps, K, K) correlations of the references and (taps, K, E) with the estimates."""
    for loading in _LOADINGS:
        try:
            filters = _levinson(among, across, loading)
        except np.linalg.LinAlgError:
            continue
        # Both are the projection's energy if the filters are right, and their errors then cancel.
        along = np.einsum("tke,tke->e", filters, across)
        made = np.einsum("tke,tke->e", filters, _times_gram(among, filters))
        if np.all(np.abs(made - along) <= (_AGREEMENT + 10 * loading) * along.max()):
            return Projection(filters, 2 * along - made)
    raise np.linalg.LinAlgError("the references are too nearly dependent to project on")


def _levinson(among: Floats, across: Floats, loading: float) -> Floats:
    """Block (i, j) of G is among[i - j], or the transpose of among[j - i]."""
    taps, size, _ = among.shape
    # Row m of G, left of its diagonal, is the last m blocks of this.
    history = among[:0:-1].transpose(1, 0, 2).reshape(size, -1)
    forward, backward = np.zeros((taps * size, size)), np.zeros((taps * size, size))
    forward[:size] = backward[-size:] = np.eye(size)
    forward_error = backward_error = among[0] + loading * np.eye(size)
    solution = np.zeros((taps * size, across.shape[2]))
    solution[:size] = np.linalg.solve(backward_error, across[0])
    for order in range(1, taps):
        known = order * size
        row = history[:, -known:]
        gap = row @ forward[:known]
        to_forward = np.linalg.solve(backward_error, gap)
        to_backward = np.linalg.solve(forward_error, gap.T)
        change = backward[-known:] @ to_forward
        backward[-known - size : -size] -= forward[:known] @ to_backward
        forward[size : known + size] -= change
        forward_error = forward_error - gap.T @ to_forward
        backward_error = backward_error - gap @ to_backward
        np.linalg.cholesky(backward_error)  # which raises once rounding has taken over
        step = np.linalg.solve(backward_error, across[order] - row @ solution[:known])
        solution[: known + size] += backward[-known - size :] @ step
    return solution.reshape(taps, size, -1)


def _times_gram(among: Floats, filters: Floats) -> Floats:
    taps = len(among)
    lags = np.concatenate([among, np.zeros_like(among[:1]), among[:0:-1].transpose(0, 2, 1)])
    product: Floats = fft.irfft(fft.rfft(lags, axis=0) @ fft.rfft(filters, 2 * taps, 0), axis=0)
    return product[:taps]
