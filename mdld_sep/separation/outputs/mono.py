"""The last step on images: one channel of each for `--mono`, or else the DC offset put back."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.recording.failures import working
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Segment, Stems


def folded(stems: Stems, request: Request) -> Stems:
    output, recording = request.settings.output, request.recording
    if not (output.mono or recording.offset.any()):
        return stems
    gains = _gains(len(stems.roles), request)

    def fold(segment: Segment) -> Segment:
        images = segment.audio
        if not output.mono:  # the offset is in no source, and does least harm in the strongest
            images[np.argmax(request.model.weights)] += recording.offset[:, None]
            return segment
        if request.by_microphones and recording.failures:
            _stand_in(images, segment.start, request)
        return Segment(segment.start, gains[:, None] @ images, segment.activity)

    return Stems(stems.roles, 1 if output.mono else stems.channels, map(fold, stems.segments))


def _gains(outputs: int, request: Request) -> Floats:
    gains, weights = request.mono_gains.astype(np.float32), request.model.weights
    if (
        request.by_microphones and request.found.uses is None
    ):  # one person is taken at one microphone
        for group in joined_groups(request.settings.output.join, len(gains)):
            gains[group] = gains[max(group, key=lambda source: weights[source])]
    return np.array([*gains, *[gains[np.argmax(weights)]] * (outputs - len(gains))])


def _stand_in(images: Floats, start: int, request: Request) -> None:
    """While a microphone is dead, another takes its place."""
    channels = request.recording.channels
    works = working(request.recording, start, images.shape[2])
    for row in np.flatnonzero(~works.all(axis=1)):
        dead = np.flatnonzero(~works[row])
        images[:, channels[row], dead] = images[:, channels[works[:, dead].argmax(axis=0)], dead]
