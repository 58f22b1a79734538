"""The model of a mono recording, which is just its turns, and its place in a model file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.storing import stored, timeline_stored
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.recording.recording import Recording

_LEAST_TALK_SECONDS = 1e-3  # so that no weight is zero


@dataclass(frozen=True, eq=False)
class MonoModel:
    """Who speaks when in one recording. It has no places, and so serves no other."""

    timeline: Timeline
    fingerprint: str  # of that recording
    channel: int  # the one that was used
    channel_count: int

    @property
    def weights(self) -> Floats:
        """(sources,): each person's share of the talk."""
        talk = np.maximum(self.timeline.talking_seconds(), _LEAST_TALK_SECONDS)
        return np.asarray(talk / talk.sum())


def mono_model(timeline: Timeline, recording: Recording) -> MonoModel:
    channel = int(recording.channels[recording.loudest])
    return MonoModel(timeline, recording.fingerprint, channel, recording.stream.channels)


def mono_gains(model: MonoModel) -> Floats:
    return np.tile(np.eye(model.channel_count)[model.channel], (model.timeline.people, 1))


def timeline_in(model: MonoModel, recording: Recording) -> Timeline:
    if model.fingerprint != recording.fingerprint:
        raise InputError("the model holds only the turns of another mono recording; leave it out")
    return model.timeline


def fields(model: MonoModel) -> dict[str, object]:
    return {
        "format": 4,
        "mixing": "mono",
        "means": mono_gains(model).tolist(),
        "timeline": stored(model.timeline, model.fingerprint),
    }


def restore(document: dict[str, Any]) -> MonoModel:
    try:
        gains = np.array(document["means"], float)
        (people, channels), channel = gains.shape, int(gains[0].argmax())
        if not 1 <= people <= MAX_SOURCES or np.any(gains != np.eye(channels)[channel]):
            raise ValueError
        timeline, fingerprint = timeline_stored(document["timeline"], people)
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError("its means or its timeline are damaged; separate it again") from None
    return MonoModel(timeline, fingerprint, channel, channels)
