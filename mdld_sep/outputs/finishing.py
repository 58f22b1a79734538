"""From a kind's estimates to sources at the input's level, in all of its channels or in one."""

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.recording import BLOCK_SAMPLES
from mdld_sep.blocks.streaming import resized
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Estimates, Role, Stems, reworked


def finished(estimates: Estimates, request: Request) -> Stems:
    recording, mono = estimates.recording, request.settings.output.mono
    gains = request.mono_gains[:, recording.channels].astype(np.float32)

    def folded(block: Floats) -> Floats:
        block = np.einsum("sc,scn->sn", gains, block) if block.ndim == 3 else block
        return block[:, None] * np.float32(recording.peak)

    def finish(blocks: Blocks) -> Blocks:
        originals = resized(recording.stream.read(), BLOCK_SAMPLES)
        for block, original in zip(resized(blocks, BLOCK_SAMPLES), originals, strict=True):
            yield folded(block) if mono else _images(block, original, estimates, request)

    roles = tuple(Role("source", index) for index in range(len(gains)))
    channels = 1 if mono else recording.stream.channels
    return Stems(roles, channels, reworked(estimates.segments, finish))


def _images(block: Floats, original: Floats, estimates: Estimates, request: Request) -> Floats:
    recording, model = estimates.recording, request.model
    peak = np.float32(recording.peak)
    if block.ndim == 2:
        images: Floats = (model.means.astype(np.float32) * peak)[:, :, None] * block[:, None]
    elif len(recording.channels) < len(original):
        images = np.zeros((len(block), *original.shape), np.float32)
        images[:, recording.channels] = block * peak
    else:
        images = np.multiply(block, peak, order="C")
    if estimates.adds_up:
        if recording.offset.any():  # it is in no source, and does least harm in the strongest
            images[np.argmax(model.weights)] += recording.offset[:, None]
        # What lies in no source's direction is shared out, so that the images add up.
        rest = np.subtract(original, images.sum(axis=0), dtype=np.float32, order="C")
        for index, weight in enumerate(model.weights):
            images[index] += float(weight) * rest
    return images
