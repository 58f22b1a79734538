"""Agglomerative clustering by average linkage. scipy's has no weights for its items."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdld_sep.core.arrays import Floats


class Level(NamedTuple):
    groups: list[list[int]]  # of items, in the order in which they were made
    similarity: float  # of the two most alike, which are merged next; −∞ if only one is left
    pair: tuple[int, int]  # their indices in `groups`


def average_linkage(similarities: Floats, weights: Floats | None = None) -> Iterator[Level]:
    """Every level from single items up to one group, for (items, items) similarities.

    >>> alike = np.array([[1, 0.2, 0.9], [0.2, 1, 0.4], [0.9, 0.4, 1]])
    >>> [(x.groups, round(x.similarity, 2)) for x in average_linkage(alike)]
    [([[0], [1], [2]], 0.9), ([[1], [0, 2]], 0.3), ([[1, 0, 2]], -inf)]
    """
    count = len(similarities)
    links = np.array(similarities, float)
    np.fill_diagonal(links, -np.inf)
    masses = np.ones(count) if weights is None else weights + 1e-12
    members = {item: [item] for item in range(count)}  # by their rows in `links`
    while len(members) > 1:
        rows = list(members)
        one, other = sorted(map(int, np.unravel_index(links.argmax(), links.shape)), key=rows.index)
        pair = rows.index(one), rows.index(other)
        yield Level(list(members.values()), float(links[one, other]), pair)
        links[one] = links[:, one] = np.average(links[[one, other]], 0, masses[[one, other]])
        links[other] = links[:, other] = -np.inf
        masses[one] += masses[other]
        members[one] = members.pop(one) + members.pop(other)
    yield Level(list(members.values()), -np.inf, (0, 0))
