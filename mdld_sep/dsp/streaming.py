"""Work on a signal in overlapping blocks, so that memory does not depend on its length."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.settings.schema import BlockSettings
from mdld_sep.dsp.workers import Workers

_SILENT_SAMPLES = 1 << 16
_LEAST_MARGINS_IN_A_BLOCK = 6  # in a block of fewer, most of the work would go into its margins


@dataclass(frozen=True)
class Step:
    """A function from (rows, samples) to (..., samples) that looks only a few frames around."""

    apply: Callable[..., Floats]
    hop: int
    context: int = 0  # frames, on either side, that can change a frame's result
    out_hop: int | None = None  # samples out for each hop in, if it changes the rate
    rejoins: bool = False  # `apply` also takes the same stretch of the mixture, at the rate out
    trims: bool = False  # `apply` also takes the slice of its output that is kept, and gives that
    bulk: int = 1  # its memory for each sample, against a plain step's


def block_frames(step: Step, samples: int, sources: int, settings: BlockSettings) -> int:
    """How many frames to take at a time.

    The blocks are equal and even in number, so that a short clip keeps two threads busy. They do
    not depend on the threads, so the rounding errors are the same however a batch is run.
    """
    affordable = max(
        settings.values // (sources * step.hop * step.bulk),
        _LEAST_MARGINS_IN_A_BLOCK * (step.context + 1),
    )
    most, total = min(settings.frames, affordable), -(-samples // step.hop)
    return -(-total // (2 * -(-total // (2 * most))))


def run_steps(
    steps: list[Step],
    mixture: Callable[[], Blocks],
    shape: tuple[int, int],
    settings: BlockSettings,
    workers: Workers,
) -> Blocks:
    """What `steps` would give in turn on the whole mixture; `shape` is (sources, samples)."""
    blocks, (sources, samples) = mixture(), shape
    for step in steps:
        frames = block_frames(step, samples, sources, settings)
        # In a chain of steps, the others keep the threads busy.
        blocks = _run_step(step, blocks, mixture, frames, workers, queued=2 * (len(steps) == 1))
        samples = -(-samples // step.hop) * step.out_hop if step.out_hop else samples
    return stretch(blocks, 0, shape[1])


def _run_step(
    step: Step,
    blocks: Blocks,
    mixture: Callable[[], Blocks],
    frames: int,
    workers: Workers,
    queued: int,
) -> Blocks:
    hop, out_hop = step.hop, step.out_hop or step.hop

    def pieces(signal: Blocks, hop: int) -> Iterator[tuple[Floats, slice]]:
        # One frame more than the context, since the outermost frame is cut in half.
        return with_margins(signal, frames * hop, (step.context + 1) * hop)

    def work(parts: tuple[tuple[Floats, slice], ...]) -> Floats:
        core = parts[0][1]
        start, stop = core.start // hop * out_hop, core.stop and core.stop // hop * out_hop
        signals, kept = (signal for signal, _ in parts), slice(start, stop)
        return step.apply(*signals, kept) if step.trims else step.apply(*signals)[..., kept]

    inputs = [pieces(blocks, hop)]
    if step.rejoins:
        inputs.append(pieces(_in_whole_hops(mixture(), out_hop), out_hop))
    return workers.map(work, zip(*inputs, strict=True), queued)


def _in_whole_hops(blocks: Blocks, hop: int) -> Blocks:
    done = 0
    for block in blocks:
        done += block.shape[-1]
        yield block
    yield np.zeros((*block.shape[:-1], -done % hop), block.dtype)


def stretch(blocks: Blocks, start: int, end: int | None) -> Blocks:
    """The samples from `start` up to `end`. Nothing after them is read."""
    done = 0
    for block in blocks:
        piece = block[..., max(0, start - done) : None if end is None else end - done]
        done += block.shape[-1]
        if piece.shape[-1]:
            yield piece
        if end is not None and done >= end:
            return


def in_spans(blocks: Blocks, spans: Iterable[tuple[int, int]]) -> Iterator[Blocks]:
    """The blocks of each of some rising spans of samples. Read each before asking for the next."""
    held: Floats | None = next(blocks, None)
    held_from = 0

    def between(start: int, end: int) -> Blocks:
        nonlocal held, held_from
        while held is not None:
            held_to = held_from + held.shape[-1]
            if (piece := held[..., max(0, start - held_from) : max(0, end - held_from)]).size:
                yield piece
            if end <= held_to:
                return
            held, held_from = next(blocks, None), held_to

    return (between(start, end) for start, end in spans)


def with_margins(blocks: Blocks, size: int, margin: int) -> Iterator[tuple[Floats, slice]]:
    """Cut anew into pieces of `size` with up to `margin` on each side; the slice is the piece."""
    held: list[Floats] = []
    available, before = 0, 0
    for block in blocks:
        held.append(block)
        available += block.shape[-1]
        del block  # a long chain of steps waits at each yield, so nothing is kept twice there
        while available >= (needed := before + size + margin):
            dropped = max(0, before + size - margin)
            signal, held = _leading(held, needed), list(stretch(iter(held), dropped, None))
            yield signal, slice(before, before + size)
            del signal
            available, before = available - dropped, before + size - dropped
    if available > before:
        yield np.concatenate(held, axis=-1), slice(before, None)


def _leading(blocks: list[Floats], samples: int) -> Floats:
    """It copies no more than those, since a block may be a whole segment."""
    parts = list(stretch(iter(blocks), 0, samples))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def resized(blocks: Blocks, size: int) -> Blocks:
    """The same signal in blocks of `size`; the last may be shorter."""
    return (signal for signal, _ in with_margins(blocks, size, 0))


def silence(channels: int, samples: int) -> Blocks:
    for done in range(0, samples, _SILENT_SAMPLES):
        yield np.zeros((channels, min(_SILENT_SAMPLES, samples - done)), np.float32)
