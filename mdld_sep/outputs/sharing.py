"""Sources to people, by their turns: where no filter can tell them apart, time does."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import Floats, Masks
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Role, Segment, Stems
from mdld_sep.timeline.turns import Timeline

_STEP_SECONDS, _FADE_STEPS = 0.01, 5


def shared_by_turns(stems: Stems, request: Request) -> Stems:
    timeline, uses = request.found.timeline, request.found.uses
    if timeline is None or uses is None:
        return stems
    rate, (people, sources) = request.recording.rate, uses.shape
    times = np.arange(0, request.recording.samples / rate + _STEP_SECONDS, _STEP_SECONDS)
    shares = [_shares(timeline, users, times) for users in uses.T]

    def share(segment: Segment) -> Segment:
        audio = np.zeros((people + len(segment.audio) - sources, *segment.audio.shape[1:]), "f")
        audio[people:] = segment.audio[sources:]
        now = (segment.start + np.arange(audio.shape[2])) / rate
        for source, own in enumerate(shares):
            for person, gains in zip(np.flatnonzero(uses[:, source]), own, strict=True):
                audio[person] += segment.audio[source] * np.interp(now, times, gains).astype("f")
        return replace(segment, audio=audio)

    roles = [Role("source", n, tuple(np.flatnonzero(x).tolist()), (n,)) for n, x in enumerate(uses)]
    return Stems((*roles, *stems.roles[sources:]), stems.channels, map(share, stems.segments))


def _shares(timeline: Timeline, users: Masks, times: Floats) -> Floats:
    """(users, times), which add up to 1. A pause goes to whoever speaks nearest to it."""
    speaking = timeline.speaking(times, after=_STEP_SECONDS)[users]
    steps, spoken = np.arange(len(times)), np.flatnonzero(speaking.any(axis=0))
    if len(spoken):
        speaking = speaking[:, spoken[np.searchsorted((spoken[1:] + spoken[:-1]) / 2, steps)]]
    speaking |= not len(spoken)
    return np.asarray(ndimage.uniform_filter1d(speaking / speaking.sum(axis=0), _FADE_STEPS), "f")
