"""Telling how much of a job is done, from 0 to 1."""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

from mdld_sep.core.arrays import Blocks

Progress: TypeAlias = Callable[[float], None]
_DONE_AT_THE_USUAL = 0.8


def unseen(done: float) -> None:
    """The progress of a job that nobody watches."""


def stages(progress: Progress, *costs: float) -> list[Progress]:
    """A `Progress` for each of a job's stages, which take time in proportion to these costs."""
    ends = [end / sum(costs) for end in itertools.accumulate(costs)]

    def between(start: float, end: float) -> Progress:
        return lambda done: progress(start + (end - start) * done)

    return [between(start, end) for start, end in itertools.pairwise([0, *ends])]


def rereading(progress: Progress, usual_samples: int) -> Callable[[Blocks], Blocks]:
    """Counts the (..., samples) blocks of a stage that reads its audio as often as it must.

    Its progress slows as it nears 1, so that it still moves if more is read than usual.
    """
    read = 0

    def counted(blocks: Blocks) -> Blocks:
        nonlocal read
        for block in blocks:
            yield block
            read += block.shape[-1]
            progress(1 - math.pow(1 - _DONE_AT_THE_USUAL, read / usual_samples))

    return counted
