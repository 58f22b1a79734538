"""Channel covariances over 3 x 3 STFT neighbourhoods, and how near each is to rank one."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers


@dataclass(frozen=True, eq=False)
class Covariances:
    """The real parts, scaled to a trace of 1. Points run over frames, then bins."""

    entries: Floats  # (pairs, points): the upper triangle
    power: Floats  # (points,): the trace before scaling
    impurity: Floats  # (points,): nearly the sum of all eigenvalues but the first
    channels: int


def local_covariances(spectra: Floats) -> Covariances:
    """From (channels, 2, frames, bins), for every point that has all eight neighbours."""
    first, second = np.triu_indices(len(spectra))
    real, imaginary, pairs = spectra[:, 0], spectra[:, 1], zip(first, second, strict=True)
    entries = np.array([_box(real[i] * real[j] + imaginary[i] * imaginary[j]) for i, j in pairs])
    on_diagonal = (first == second).astype(np.float32)
    power = on_diagonal @ entries + TINY
    entries /= power
    return Covariances(entries, power, 0.5 - (1 - on_diagonal / 2) @ entries**2, len(spectra))


def phase_impurity(spectra: Floats, power: Floats) -> Floats:
    """The part of the impurity that is only a difference of phase between the channels."""
    total: Floats = np.zeros_like(power)
    for i, j in zip(*np.triu_indices(len(spectra), 1), strict=True):
        total += (_box(spectra[i, 1] * spectra[j, 0] - spectra[i, 0] * spectra[j, 1]) / power) ** 2
    return total


def _box(values: Floats) -> Floats:
    values = values[:-2] + values[1:-1] + values[2:]
    return (values[:, :-2] + values[:, 1:-1] + values[:, 2:]).ravel()


def main_directions(covariances: Covariances, chosen: Integers) -> Floats:
    """(chosen, channels) first eigenvectors, by power iteration from the largest row."""
    size = covariances.channels
    first, second = np.triu_indices(size)
    matrices = np.empty((size, size, len(chosen)), np.float32)
    matrices[first, second] = matrices[second, first] = covariances.entries.take(chosen, axis=1)
    vectors, largest = matrices[0], matrices[0, 0]
    for index in range(1, size):
        vectors = np.where(matrices[index, index] > largest, matrices[index], vectors)
        largest = np.maximum(matrices[index, index], largest)
    for _ in range(2):
        vectors = np.einsum("ijp,jp->ip", matrices, vectors)
    return np.asarray((vectors / np.sqrt(np.sum(vectors * vectors, axis=0))).T)
