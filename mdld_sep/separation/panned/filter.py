"""The local Gaussian model: what a mixture says of each source, given all their variances.

At one time-frequency point the mixture x = A s has the covariance Σ = A diag(v) Aᵀ.
Every Wiener filter in the package is built from two terms for each source j,

    unbiased = a_jᵀ Σ⁻¹ x / a_jᵀ Σ⁻¹ a_j        gain = v_j a_jᵀ Σ⁻¹ a_j

The first passes the source whole, with as little of the others as can be. The second lies between
0 and 1, and their product is the Wiener estimate.

Training runs the closed form on torch tensors, so it uses only what numpy and torch share.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Floats, Integers

# Past these the closed form is slower than elimination, or its products leave float32's range.
_MOST_SUBSETS = 64
_MOST_RANK = 4
_ELIMINATION_POINTS = 1024  # few enough to stay in cache


@dataclass(frozen=True)
class Geometry:
    """A mixing matrix, prepared for filtering."""

    unmixing: Floats  # (sources, channels): the minimum-norm solution
    basis: Floats  # (rank, sources): the mixing matrix with orthonormal rows
    subsets: Integers | None  # (subsets, rank - 1) source indices, if the closed form applies
    minors: Floats  # (subsets, sources): det[subset's columns, source's column]

    @property
    def determined(self) -> bool:
        """Whether the mixture can simply be inverted."""
        return bool(self.basis.shape[0] == self.basis.shape[1])


def prepare(mixing: Floats, rank_tolerance: float) -> Geometry:
    """Prepare a (channels, sources) matrix, dropping directions that the sources hardly span."""
    left, singular, right = np.linalg.svd(mixing, full_matrices=False)
    rank = int(np.sum(singular >= rank_tolerance * singular[0]))
    basis, sources = right[:rank], mixing.shape[1]
    unmixing = (basis.T / singular[:rank]) @ left[:, :rank].T
    subsets, minors = None, np.empty((0, sources))
    if 2 <= rank <= _MOST_RANK and math.comb(sources, rank - 1) <= _MOST_SUBSETS:
        subsets = np.array(list(itertools.combinations(range(sources), rank - 1)))
        minors = np.array(
            [[np.linalg.det(basis[:, [*subset, j]]) for j in range(sources)] for subset in subsets]
        )
    return Geometry(unmixing.astype(np.float32), basis, subsets, minors.astype(np.float32))


def transform_rows(matrix: Floats, rows: Floats) -> Floats:
    """Apply an (outputs, inputs) matrix to the first axis of (inputs, ...)."""
    return (matrix @ rows.reshape(len(rows), -1)).reshape(len(matrix), *rows.shape[1:])


def inner(first: Floats, second: Floats) -> Floats:
    """Re(first * conj(second)) of two (rows, 2, frames, bins) spectra: (rows, frames, bins).

    Here and in `filter_terms` the second axis may hold any number of real observations that
    share their variances, not only a real and an imaginary part.
    """
    product = first * second
    return product[:, 0] + product[:, 1] if product.shape[1] == 2 else product.sum(1)


def observe(geometry: Geometry, spectra: Floats) -> Floats:
    """The mixture as `filter_terms` takes it, from any (sources, 2, frames, bins) that mix to x."""
    return transform_rows(geometry.basis if geometry.subsets is None else geometry.minors, spectra)


def filter_terms(geometry: Geometry, variances: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """`unbiased` (sources, 2, frames, bins) and `gain` (sources, frames, bins)."""
    if geometry.subsets is None:
        return _terms_by_elimination(geometry.basis, variances, observed)
    # Cauchy-Binet writes adj(Σ) and det(Σ) as sums of positive terms, so float32 is enough.
    weights = variances
    if geometry.subsets.shape[1] > 1:
        weights = variances[geometry.subsets[:, 0]]
        for members in geometry.subsets.T[1:]:
            weights = weights * variances[members]
    minors = geometry.minors
    adjugate = transform_rows((minors * minors).T, weights)
    unbiased = transform_rows(minors.T, observed * weights[:, None])
    unbiased /= adjugate[:, None]
    gain = variances * adjugate
    gain *= len(geometry.basis) / gain.sum(0)  # the gains add up to the rank
    return unbiased, gain


def wiener_filter(geometry: Geometry, variances: Floats, observed: Floats) -> Floats:
    """The likeliest (sources, 2, frames, bins) that mix to x."""
    unbiased, gain = filter_terms(geometry, variances, observed)
    return unbiased * gain[:, None]


def _terms_by_elimination(
    basis: Floats, variances: Floats, observed: Floats
) -> tuple[Floats, Floats]:
    rank, sources = basis.shape
    outer = (basis[:, None] * basis[None]).reshape(rank * rank, sources)
    mixture, flat = observed.reshape(rank, observed.shape[1], -1), variances.reshape(sources, -1)
    unbiased = np.empty((sources, *mixture.shape[1:]), variances.dtype)
    gain = np.empty_like(flat)
    for start in range(0, flat.shape[1], _ELIMINATION_POINTS):
        points = slice(start, start + _ELIMINATION_POINTS)
        inverse = _invert((outer @ flat[:, points]).reshape(rank, rank, -1))
        precision = outer.T @ inverse.reshape(rank * rank, -1)
        solved = np.einsum("abn,bpn->apn", inverse, mixture[..., points])
        unbiased[..., points] = transform_rows(basis.T, solved) / precision[:, None]
        gain[:, points] = flat[:, points] * precision
    return unbiased.reshape(sources, *observed.shape[1:]), gain.reshape(variances.shape)


def _invert(matrices: Floats) -> Floats:
    """Gauss-Jordan in place on (rank, rank, points); positive definite, so no pivoting."""
    for k in range(len(matrices)):
        column = matrices[:, k].copy()
        matrices[:, k] = 0
        matrices[k, k] = 1
        matrices[k] /= column[k]
        column[k] = 0
        matrices -= column[:, None] * matrices[k]
    return matrices
