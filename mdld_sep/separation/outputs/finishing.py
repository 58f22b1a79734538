"""From a kind's estimates to sources at the input's level, in all of its channels or in one."""

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.recording import BLOCK_SAMPLES
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Estimates, Role, Stems, reworked


def _roles(estimates: Estimates, request: Request) -> tuple[Role, ...]:
    sources = (
        Role("source", index, (index,), (index,)) for index in range(len(request.mono_gains))
    )
    return (*sources, Role("noise")) if estimates.has_noise else tuple(sources)


def as_mono(estimates: Estimates, request: Request) -> Stems:
    gains = request.mono_gains[:, request.recording.channels].astype(np.float32)

    def folded(block: Floats) -> Floats:
        block = np.einsum("sc,scn->sn", gains, block) if block.ndim == 3 else block
        return block[:, None] * np.float32(request.recording.peak)

    segments = reworked(estimates.segments, lambda x: map(folded, resized(x, BLOCK_SAMPLES)))
    return Stems(_roles(estimates, request), 1, segments)


def as_images(estimates: Estimates, request: Request) -> Stems:
    stream = request.recording.stream

    def finish(blocks: Blocks) -> Blocks:
        originals = resized(stream.read(), BLOCK_SAMPLES)
        for block, original in zip(resized(blocks, BLOCK_SAMPLES), originals, strict=True):
            images = _in_all_channels(block, request)
            if estimates.adds_up:
                _share_the_rest(images, original, request)
            yield images

    return Stems(_roles(estimates, request), stream.channels, reworked(estimates.segments, finish))


def _in_all_channels(block: Floats, request: Request) -> Floats:
    recording, peak = request.recording, np.float32(request.recording.peak)
    if block.ndim == 2:
        return np.asarray((request.mono_gains.astype("f") * peak)[:, :, None] * block[:, None])
    if len(recording.channels) == recording.stream.channels:
        return np.asarray(np.multiply(block, peak, order="C"))
    images = np.zeros((len(block), recording.stream.channels, block.shape[2]), np.float32)
    images[:, recording.channels] = block * peak
    for channel, gains in recording.mixes:
        images[:, channel] = gains.astype(np.float32) @ images
    return images


def _share_the_rest(images: Floats, original: Floats, request: Request) -> None:
    """What lies in no source's direction is shared out, so that the images add up."""
    offset, weights = request.recording.offset[:, None], request.model.weights
    original = original - offset if offset.any() else original
    rest = np.subtract(original, images.sum(axis=0), dtype=np.float32, order="C")
    for index, weight in enumerate(weights):
        images[index] += float(weight) * rest
