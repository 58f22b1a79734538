"""Speaker diarization of one channel: too many clusters first, which are then joined."""

import itertools

import numpy as np

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.turns import Timeline, timeline_from
from mdld_sep.dsp.clustering import average_linkage
from mdld_sep.voices.local_speakers import FRAME_SECONDS, alone_in, apartness
from mdld_sep.voices.splitting import voices_in
from mdld_sep.voices.voting import Heard, LocalSpeakers, local_speakers_in, resegmented, speaking_as

_LEAST_LOCAL_SECONDS = 0.7  # alone, for a local speaker to be clustered
_MOST_CLUSTERED = 700
_CLUSTER_COSINE = 0.65
_SAME_WINDOW_COST = 2.0  # in cosines
_MOST_CLUSTERS = 2 * MAX_SOURCES
# A person talks for 2 s in half a minute. More talk holds more odd stretches, so that grows.
_LEAST_TALK_SECONDS, _IN_SECONDS, _GROWTH = 2.0, 30, 0.45
_LEAST_ALONE_SECONDS = 0.4
# Two clusters are one person if their cosine reaches this, with the two allowances below.
_SAME_PERSON = 0.8
_FOR_LITTLE_SPEECH = 0.2  # which gives a noisy embedding
_FOR_APARTNESS = -0.5
_LEAST_SECONDS_TO_SPLIT = 12


def diarize(heard: Heard, seconds: float, count: int | None = None) -> Timeline:
    """People come in the order of their first turns. With too little speech, fewer than `count`."""
    if not (local := local_speakers_in(heard)):
        return Timeline(1, ())
    speaking = speaking_as(_cluster_centres(local), heard, local)
    while len(speaking) > (count or 1):
        if (fewer := _with_one_less(speaking, heard, is_forced=bool(count))) is None:
            break
        speaking = speaking_as(heard.centres(fewer), heard, local)
    if len(centres := _split_centres(speaking, heard, count)) > len(speaking):
        speaking = speaking_as(centres, heard, local)
    if not speaking.any():
        return Timeline(1, ())
    speaking = resegmented(speaking[speaking.any(axis=1)], heard)
    while not count and len(speaking) > 1 and (sizes := _sizes(speaking)).min() < 1:
        centres = np.delete(heard.centres(speaking), sizes.argmin(), axis=0)
        speaking = resegmented(speaking_as(centres, heard, local), heard)
    return timeline_from(speaking[np.argsort(speaking.argmax(axis=1))], FRAME_SECONDS, seconds)


def _cluster_centres(local: LocalSpeakers) -> Floats:
    chosen = np.flatnonzero(local.seconds >= min(_LEAST_LOCAL_SECONDS, local.seconds.max()))
    chosen = chosen[:: -(-len(chosen) // _MOST_CLUSTERED)]
    vectors, windows = local.embeddings[chosen], local.windows[chosen]
    seconds = local.seconds[chosen] + FRAME_SECONDS
    alike = vectors @ vectors.T - _SAME_WINDOW_COST * (windows[:, None] == windows)
    levels = average_linkage(alike, seconds)
    groups = next(x.groups for x in levels if x.similarity < _CLUSTER_COSINE)
    groups = sorted(groups, key=lambda group: -seconds[group].sum())[:_MOST_CLUSTERS]
    centres = np.array([seconds[group] @ vectors[group] for group in groups])
    return np.asarray(centres / np.linalg.norm(centres, axis=1, keepdims=True))


def _sizes(speaking: Masks) -> Floats:
    """(clusters,), where 1 is the least that makes a person."""
    talk, alone = (x.sum(axis=1) * FRAME_SECONDS for x in (speaking, alone_in(speaking)))
    least = _LEAST_TALK_SECONDS * max(1, talk.sum() / _IN_SECONDS) ** _GROWTH
    return np.asarray(np.minimum(talk / least, alone / _LEAST_ALONE_SECONDS))


def _with_one_less(speaking: Masks, heard: Heard, is_forced: bool) -> Masks | None:
    """Without a cluster that is too small, or with the two likest as one; or None."""
    if (sizes := _sizes(speaking)).min() < 1:
        return np.delete(alone_in(speaking), sizes.argmin(), axis=0)
    alone = alone_in(speaking).sum(axis=1) * FRAME_SECONDS
    centres = heard.centres(speaking)

    def score(pair: tuple[int, int]) -> float:
        one, other = pair
        return float(
            centres[one] @ centres[other]
            + _FOR_LITTLE_SPEECH * np.sqrt(1 / alone[one] + 1 / alone[other])
        )

    # Apartness is slow in a long recording, so only the likest pairs get it.
    scores = {pair: score(pair) for pair in itertools.combinations(range(len(speaking)), 2)}
    likest = sorted(scores, key=lambda pair: -scores[pair])[: len(speaking)]
    best, (one, other) = max(
        (scores[x] + _FOR_APARTNESS * apartness(heard.windows, *speaking[list(x)]), x)
        for x in likest
    )
    if best < _SAME_PERSON and not is_forced and len(speaking) <= MAX_SOURCES:
        return None
    joined = speaking.copy()
    joined[one] |= joined[other]
    return np.delete(joined, other, axis=0)


def _split_centres(speaking: Masks, heard: Heard, count: int | None) -> Floats:
    """A second opinion on long talks, since the network can take two like voices for one."""
    centres, alone = [[x] for x in heard.centres(speaking)], alone_in(speaking)
    for person in np.argsort(-alone.sum(axis=1)):
        room = (count or MAX_SOURCES) - sum(map(len, centres))
        if room and (count or alone[person].sum() * FRAME_SECONDS > _LEAST_SECONDS_TO_SPLIT):
            cells, shares = heard.cells_under(np.flatnonzero(alone[person]))
            voices = voices_in(heard.cells, cells[shares > 0.5], heard.networks, count and room + 1)
            if len(voices) > 1:
                centres[person] = [voice.centre for voice in voices[: room + 1]]
    return np.array(list(itertools.chain(*centres)))
