"""Work on a signal in overlapping blocks, so that memory does not depend on its length."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.workers import Workers
from mdld_sep.settings.schema import BlockSettings

_MARGINS = 6  # in a block of fewer, most of the work would go into its margins


@dataclass(frozen=True)
class Step:
    """A function from (rows, samples) to (..., samples) that looks only a few frames around."""

    apply: Callable[[Floats], Floats]
    hop: int
    context: int = 0  # frames, on either side, that can change a frame's result


def block_frames(step: Step, samples: int, sources: int, settings: BlockSettings) -> int:
    """How many frames to take at a time.

    The blocks are equal and even in number, so that a short clip keeps two threads busy. They do
    not depend on the threads, so the rounding errors are the same however a batch is run.
    """
    affordable = max(settings.values // (sources * step.hop), _MARGINS * (step.context + 1))
    most, total = min(settings.frames, affordable), -(-samples // step.hop)
    return -(-total // (2 * -(-total // (2 * most))))


def run_step(step: Step, blocks: Blocks, frames: int, workers: Workers) -> Blocks:
    """What `step` would give on the whole signal, computed `frames` frames at a time."""

    def work(piece: tuple[Floats, slice]) -> Floats:
        signal, core = piece
        return step.apply(signal)[..., core]

    # One frame more than the context, since the outermost frame is cut in half.
    return workers.map(work, with_margins(blocks, frames * step.hop, (step.context + 1) * step.hop))


def with_margins(blocks: Blocks, size: int, margin: int) -> Iterator[tuple[Floats, slice]]:
    """Cut anew into pieces of `size` with up to `margin` on each side; the slice is the piece."""
    held: list[Floats] = []
    available, before = 0, 0
    for block in blocks:
        held.append(block)
        available += block.shape[-1]
        while available >= before + size + margin:
            signal = held[0] if len(held) == 1 else np.concatenate(held, axis=-1)
            yield signal[..., : before + size + margin], slice(before, before + size)
            dropped = max(0, before + size - margin)
            held, available = [signal[..., dropped:]], available - dropped
            before += size - dropped
    if available > before:
        yield np.concatenate(held, axis=-1), slice(before, None)


def resized(blocks: Blocks, size: int) -> Blocks:
    """The same signal in blocks of `size`; the last may be shorter."""
    return (signal for signal, _ in with_margins(blocks, size, 0))
