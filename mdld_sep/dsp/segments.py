"""Work on long segments that each get a solution of their own, and so must be cross-faded."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.dsp.workers import Workers

Extra = TypeVar("Extra")


def run_segments(
    apply: Callable[[Floats, int, slice], tuple[Floats, Extra]],
    blocks: Blocks,
    size: int,
    overlap: int,
    workers: Workers,
    follow: Callable[[Floats, Floats, Extra], Extra] | None = None,
) -> Iterator[tuple[int, Floats, Extra]]:
    """Each segment's start, its audio, and whatever else `apply` gave.

    `apply` takes the signal with `overlap` samples more on each side, where that starts, and the
    slice of it that is its own. The outer half of each margin is dropped. `follow` takes the end of
    one result that the next shares, and that next one with its extra, both of which it may change.
    """

    def work(numbered: tuple[int, tuple[Floats, slice]]) -> tuple[Floats, Extra, slice]:
        number, (signal, core) = numbered
        return *apply(signal, number * size - core.start, core), core

    half = overlap // 2
    rising = np.sin(np.linspace(0, np.pi / 2, 2 * half, dtype=np.float32)) ** 2
    tail, shared, done = None, None, 0
    for result, own, core in workers.map(work, enumerate(with_margins(blocks, size, overlap))):
        extra = follow(shared, result, own) if follow and shared is not None else own
        if follow and core.stop is not None:
            shared = result[..., max(0, core.stop - overlap) :].copy()
        start = max(0, core.start - half)
        if tail is not None:
            head = result[..., start : start + 2 * half]
            head[:] = tail + (head - tail) * rising
        if core.stop is not None:
            tail = result[..., core.stop - half : core.stop + half].copy()
        kept = result[..., start : core.stop and core.stop - half]
        yield done, kept, extra
        done += kept.shape[-1]
        del result, kept  # or it would stay while the next is awaited
