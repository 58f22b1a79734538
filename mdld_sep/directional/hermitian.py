"""Hermitian matrices as real vectors.

With xxᴴ packed as C² real numbers, a weighted sum over points and a quadratic form at every point
are both real matrix products. Entry (i, j) holds the real part below the diagonal, and entry
(j, i) its imaginary part.
"""

import math

import numpy as np

from mdld_sep.core.arrays import Complexes, Floats


def outer_products(vectors: Complexes) -> Floats:
    """xxᴴ of (..., channels, points), packed as (..., channels², points)."""
    *leading, size, points = vectors.shape
    packed = np.empty((*leading, size * size, points), vectors.real.dtype)
    for i in range(size):
        row = vectors[..., i, :]
        packed[..., i * size + i, :] = row.real**2 + row.imag**2
        for j in range(i):
            product = row * vectors[..., j, :].conj()
            packed[..., i * size + j, :], packed[..., j * size + i, :] = product.real, product.imag
    return packed


def pack(matrices: Complexes) -> Floats:
    """(..., channels, channels) to (..., channels²). Only the lower triangle is read."""
    square = np.tril(matrices.real) + np.triu(matrices.imag.swapaxes(-1, -2), 1)
    return np.asarray(square.reshape(*matrices.shape[:-2], -1))


def lower_triangle(packed: Floats) -> Complexes:
    size = math.isqrt(packed.shape[-1])
    square = packed.reshape(*packed.shape[:-1], size, size)
    return np.asarray(np.tril(square) + 1j * np.tril(square.swapaxes(-1, -2), -1))


def unpack(packed: Floats) -> Complexes:
    lower = lower_triangle(packed)
    return np.asarray(lower + adjoint(np.tril(lower, -1)))


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def quadratic_forms(matrices: Complexes, products: Floats) -> Floats:
    """xᴴMx as (..., matrices, points), from (..., matrices, C, C) and packed (..., C², points)."""
    twice = 2 - np.eye(matrices.shape[-1]).ravel()
    return np.asarray((pack(matrices) * twice).astype(products.dtype) @ products)


def conditioned(matrices: Complexes, loading: float) -> Complexes:
    """Scale (..., C, C) to a mean eigenvalue of 1, and add `loading` to each eigenvalue."""
    size = matrices.shape[-1]
    mean = np.einsum("...ii", matrices).real[..., None, None] / size
    return np.asarray(matrices / np.maximum(mean, 1e-30) + loading * np.eye(size, dtype=mean.dtype))


def shape_inverse(matrices: Complexes) -> Complexes:
    """The inverses of positive definite (..., C, C), each scaled to a determinant of 1.

    Elimination on all matrices at once is several times faster than LAPACK on each.
    """
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).astype(np.complex128, order="C")
    log_determinant = np.zeros(work.shape[2:])
    for k in range(len(work)):
        column = work[:, k].copy()
        pivot = np.maximum(column[k].real, 1e-30)
        log_determinant += np.log(pivot)
        work[:, k], work[k, k], column[k] = 0, 1, 0
        work[k] *= 1 / pivot
        work -= column[:, None] * work[k]
    return np.moveaxis(work * np.exp(log_determinant / len(work)), (0, 1), (-2, -1))


def solve(matrices: Floats, vectors: Complexes) -> Complexes:
    """M⁻¹x at every point, from packed (C², ...) and (C, ...), by LDLᴴ."""
    size, result = len(vectors), vectors.reshape(len(vectors), -1).copy()
    square, product = matrices.reshape(size, size, -1), np.empty_like(result)
    columns: list[Complexes] = []  # of LD, from the diagonal down
    rows: list[Complexes] = []  # of Lᴴ, after the diagonal
    for j in range(size):
        column = square[j:, j].astype(result.dtype)
        column.imag[1:] = square[j, j + 1 :]
        for k in range(j):
            column -= np.multiply(columns[k][j - k :], rows[k][j - k - 1], out=product[j:])
        inverse = (1 / np.maximum(column[0].real, 1e-7 * square[j, j])).astype(result.dtype)
        columns.append(column)
        rows.append(np.conjugate(column[1:] * inverse))
        result[j] *= inverse
        result[j + 1 :] -= column[1:] * result[j]
    for j in reversed(range(size - 1)):
        result[j] -= (rows[j] * result[j + 1 :]).sum(axis=0)
    return result.reshape(vectors.shape)
