"""Names for the array types that the package passes around."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
Blocks: TypeAlias = Iterator[Floats]
"""Consecutive pieces of one signal, with time on the last axis."""
