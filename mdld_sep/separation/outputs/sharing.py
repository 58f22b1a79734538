"""Sharing one source among several speakers by their turns, with time-varying gains."""

from dataclasses import replace

import numpy as np

from mdld_sep.core.timeline.shares import gains_at, shares_of
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Role, Segment, Stems


def shared_by_turns(stems: Stems, request: Request) -> Stems:
    timeline, uses = request.found.timeline, request.found.uses
    if timeline is None or uses is None:
        return stems
    rate, (people, sources) = request.recording.rate, uses.shape
    shares = [shares_of(timeline, users, request.recording.samples / rate) for users in uses.T]

    def share(segment: Segment) -> Segment:
        audio = np.zeros((people + len(segment.audio) - sources, *segment.audio.shape[1:]), "f")
        audio[people:] = segment.audio[sources:]
        for source, own in enumerate(shares):
            gains = gains_at(own, segment.start, audio.shape[2], rate)
            audio[np.flatnonzero(uses[:, source])] += gains[:, None] * segment.audio[source]
        return replace(segment, audio=audio)

    roles = [Role("source", n, tuple(np.flatnonzero(x).tolist()), (n,)) for n, x in enumerate(uses)]
    return Stems((*roles, *stems.roles[sources:]), stems.channels, map(share, stems.segments))
