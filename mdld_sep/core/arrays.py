"""The array types that the package passes around, and what all its arithmetic shares."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Vectors: TypeAlias = NDArray[Any]  # real or complex, as the caller chooses
Masks: TypeAlias = NDArray[np.bool_]
Blocks: TypeAlias = Iterator[Floats]
"""Consecutive pieces of one signal, with time on the last axis."""

TINY = 1e-20  # guards divisions; far below any power in audio scaled to a peak of 1


def winners(scores: Floats) -> Masks:
    """Mark the first highest of (sources, points) at each point. Faster than argmax."""
    masks: Masks = scores == scores.max(axis=0)
    taken = masks[0].copy()
    for index in range(1, len(masks)):
        masks[index] &= ~taken
        taken |= masks[index]
    return masks


def runs_of(marks: Masks) -> list[tuple[int, int]]:
    """The start and the end of each run of true values.

    >>> runs_of(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def gaps_to(marks: Masks) -> Floats:
    """(rows, steps): how many steps each is from its row's nearest mark, or infinity."""
    steps = np.arange(marks.shape[1], dtype=float)
    last = np.maximum.accumulate(np.where(marks, steps, -np.inf), axis=1)
    following = np.minimum.accumulate(np.where(marks, steps, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.minimum(steps - last, following - steps))
