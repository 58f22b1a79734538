"""From a method's estimates to what the user gets."""

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.mixing.model import Model
from mdld_sep.mixing.room import RoomModel


def finish(
    estimate: Floats,
    original: Floats,
    recording: Recording,
    model: Model,
    mono: bool,
    adds_up: bool,
) -> Floats:
    """A block at the input's level, and with all of the input's channels unless it is `mono`.

    `estimate` is mono (sources, samples), or (sources, channels in use, samples).
    """
    peak, means = np.float32(recording.peak), model.means.astype(np.float32)
    if mono:
        gains = means[:, recording.channels]
        if isinstance(model, RoomModel):  # a sum of microphones would be comb-filtered
            estimate = estimate[np.arange(len(estimate)), np.abs(gains).argmax(axis=1)]
        elif estimate.ndim == 3:
            estimate = np.einsum("sc,scn->sn", gains, estimate)
        return estimate[:, None] * peak
    if estimate.ndim == 2:
        images: Floats = (means * peak)[:, :, None] * estimate[:, None]
    elif len(recording.channels) < len(original):
        images = np.zeros((len(estimate), *original.shape), np.float32)
        images[:, recording.channels] = estimate * peak
    else:
        images = np.multiply(estimate, peak, order="C")
    if adds_up:
        if recording.offset.any():  # it is in no source, and does least harm in the strongest
            images[np.argmax(model.weights)] += recording.offset[:, None]
        # What lies in no source's direction is shared out, so that the images add up.
        rest = np.subtract(original, images.sum(axis=0), dtype=np.float32, order="C")
        for index, weight in enumerate(model.weights):
            images[index] += float(weight) * rest
    return images


def with_the_rest(block: Floats, kept: list[int]) -> Floats:
    """These of (sources, channels, samples), and then the sum of all the others."""
    return np.concatenate([block[kept], np.delete(block, kept, axis=0).sum(axis=0)[None]])
