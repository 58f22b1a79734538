"""The model of a mono recording, which is just its turns, and its place in a model file."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.storing import stored, timeline_stored
from mdld_sep.core.timeline.turns import Timeline

_LEAST_SECONDS = 1e-3  # of talk, so that no weight is zero


@dataclass(frozen=True, eq=False)
class MonoModel:
    """Who speaks when in one recording. It has no places, and so serves no other.

    Attributes
    ----------
    means : ndarray, shape (sources, channels)
        1 at the channel that was used, and otherwise 0.
    concentrations : ndarray, shape (sources,)
        Zeros.
    weights : ndarray, shape (sources,)
        Each person's share of the talk.
    """

    means: Floats
    concentrations: Floats
    weights: Floats
    _timeline: Timeline
    _audio: str  # the recording's fingerprint

    def rvs(self, size: int = 1, random_state: object = None) -> NoReturn:
        """Raise `InputError`: there are no directions to draw."""
        raise InputError("a mono model has no directions to draw; sample a panned model")


def mono_model(timeline: Timeline, channel: Floats, fingerprint: str) -> MonoModel:
    """`channel` is (channels,), and 1 at the one in use."""
    talk = np.maximum(timeline.talking_seconds(), _LEAST_SECONDS)
    means = np.tile(channel, (timeline.people, 1))
    return MonoModel(means, np.zeros(timeline.people), talk / talk.sum(), timeline, fingerprint)


def turns_of(model: MonoModel, fingerprint: str) -> Timeline:
    if model._audio != fingerprint:
        raise InputError("the model holds only the turns of another mono recording; leave it out")
    return model._timeline


def fields(model: MonoModel) -> dict[str, object]:
    return {"format": 4, "timeline": stored(model._timeline, model._audio)}


def restore(document: dict[str, Any]) -> MonoModel:
    try:
        means = np.array(document["means"], float)
        people, channels = means.shape
        if not 1 <= people <= MAX_SOURCES or np.any(means != np.eye(channels)[means[0].argmax()]):
            raise ValueError
        timeline, audio = timeline_stored(document["timeline"], people)
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError("its means or its timeline are damaged; separate it again") from None
    return mono_model(timeline, means[0], audio)
