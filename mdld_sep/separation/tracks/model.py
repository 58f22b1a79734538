"""The model of close microphones and their cross-talk, and its place in a model file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_CHANNELS
from mdld_sep.directional.sphere import proportions
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.tracks.arrivals import REACH_MS
from mdld_sep.separation.tracks.links import ACROSS_A_ROOM_MS, Link

_UNHEARD_GAIN = 1e-3  # of a speaker at a microphone that does not hear them
_MOST_LEAD_DB = 200


@dataclass(frozen=True, eq=False)
class TrackModel:
    """One speaker for each microphone, and the cross-talk between them.

    Attributes
    ----------
    weights : ndarray, shape (sources,)
        Each speaker's share of the sound.
    means : ndarray, shape (sources, channels)
        Each speaker's level at each microphone, as a unit vector.
    delays_ms : ndarray, shape (sources, channels)
        How much later than at the first microphone each speaker arrives.
    """

    weights: Floats
    channels: tuple[int, ...]  # each source's own
    links: tuple[Link, ...]  # between channels
    channel_count: int

    @property
    def means(self) -> Floats:
        levels = np.zeros((self.channel_count, self.channel_count))
        levels[np.ix_(self.channels, self.channels)] = _UNHEARD_GAIN
        np.fill_diagonal(levels, 1)
        for link in self.links:
            levels[link.source, link.target] = link.gain**0.5
        levels = levels[list(self.channels)]
        return np.asarray(levels / np.linalg.norm(levels, axis=1, keepdims=True))

    @property
    def delays_ms(self) -> Floats:
        lags = np.zeros((self.channel_count, self.channel_count))
        for link in (link for link in self.links if abs(link.lag_ms) <= ACROSS_A_ROOM_MS):
            lags[link.source, link.target] = link.lag_ms
        used = list(self.channels)
        lags[:, used] -= lags[:, used[:1]]
        return lags[used]


def own_channels(model: TrackModel) -> Integers:
    return np.array(model.channels)


def links_among(model: TrackModel, channels: Integers) -> list[Link]:
    """Those between these channels, which they name by their rows."""
    rows = {channel: row for row, channel in enumerate(channels.tolist())}
    return [
        replace(link, source=rows[link.source], target=rows[link.target])
        for link in model.links
        if link.source in rows and link.target in rows
    ]


def track_model(links: Sequence[Link], shares: Floats, recording: Recording) -> TrackModel:
    """`links` are between the channels in use, and `shares` say how much each speaker is heard."""
    channels = recording.channels.tolist()
    stored = (
        Link(channels[x.source], channels[x.target], round(x.lag_ms, 3), round(x.lead_db, 2))
        for x in links
    )
    weights = shares / shares.sum()
    return TrackModel(weights, tuple(channels), tuple(stored), recording.stream.channels)


def fields(model: TrackModel) -> dict[str, object]:
    links = [
        {"source": x.source + 1, "target": x.target + 1, "lag_ms": x.lag_ms, "lead_db": x.lead_db}
        for x in model.links
    ]
    return {
        "format": 5,
        "mixing": "tracks",
        "means": model.means.tolist(),
        "weights": model.weights.tolist(),
        "delays_ms": model.delays_ms.tolist(),
        "tracks": {"channels": [channel + 1 for channel in model.channels], "links": links},
    }


def restore(document: dict[str, Any]) -> TrackModel:
    """The file's means and delays are only a summary of its links."""
    try:
        count = len(document["means"][0])
        channels = tuple(_index(number, count) for number in document["tracks"]["channels"])
        links = tuple(_link(each, channels) for each in document["tracks"]["links"])
        if not 0 < len(set(channels)) == len(channels) or count > MAX_CHANNELS:
            raise ValueError
        weights = proportions(np.array(document["weights"], float), len(channels), "track")
    except (LookupError, TypeError, ValueError):
        raise InputError("its tracks hold values that no fit gives; fit it again") from None
    return TrackModel(weights, channels, links, count)


def _index(number: object, count: int) -> int:
    if type(number) is not int or not 1 <= number <= count:
        raise ValueError
    return number - 1


def _link(stored: dict[str, Any], channels: tuple[int, ...]) -> Link:
    source, target = (channels[channels.index(stored[end] - 1)] for end in ("source", "target"))
    link = Link(source, target, float(stored["lag_ms"]), float(stored["lead_db"]))
    is_sane = abs(link.lag_ms) <= 2 * REACH_MS and abs(link.lead_db) <= _MOST_LEAD_DB
    if source == target or not is_sane:
        raise ValueError
    return link
