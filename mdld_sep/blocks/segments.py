"""Work on long segments that each get a solution of their own, and so must be cross-faded."""

from collections.abc import Callable

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.streaming import with_margins
from mdld_sep.blocks.workers import Workers


def run_segments(
    apply: Callable[[Floats], Floats], blocks: Blocks, size: int, overlap: int, workers: Workers
) -> Blocks:
    """`apply` sees `overlap` samples more on each side; the outer half of those is dropped."""
    half = overlap // 2
    rising = np.sin(np.linspace(0, np.pi / 2, 2 * half, dtype=np.float32)) ** 2
    pieces = with_margins(blocks, size, overlap)
    tail = None
    for result, core in workers.map(lambda piece: (apply(piece[0]), piece[1]), pieces):
        start = max(0, core.start - half)
        if tail is not None:
            head = result[..., start : start + 2 * half]
            head[:] = tail + (head - tail) * rising
        if core.stop is None:
            yield result[..., start:]
        else:
            tail = result[..., core.stop - half : core.stop + half].copy()
            yield result[..., start : core.stop - half]
