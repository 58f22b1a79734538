"""The model of tracks that have owners, and its place in a model file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats, Integers
from mdld_sep.core.errors import InputError
from mdld_sep.directional.complex_radius import solve_concentration
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room import storing
from mdld_sep.separation.room.model import RoomModel, direct_covariances, room_factors, steering
from mdld_sep.separation.tracks.arrivals import REACH_MS
from mdld_sep.separation.tracks.links import ACROSS_A_ROOM_MS, Link

_BIN_HZ, _HIGHEST_HZ = 15.625, 8000  # of the stored covariances
_UNHEARD, _MOST_LEAD_DB = 1e-3, 200  # an owner's level in a track that does not hear them


@dataclass(frozen=True, eq=False)
class TrackModel(RoomModel):
    """A source for each track. As a room's model, it has each owner's direct paths."""

    _channels: tuple[int, ...] = ()  # each source's own
    _links: tuple[Link, ...] = ()  # between channels


def own_channels(model: TrackModel) -> Integers:
    return np.array(model._channels)


def links_among(model: TrackModel, channels: Integers) -> list[Link]:
    """Those between these channels, which they name by their rows."""
    rows = {channel: row for row, channel in enumerate(channels.tolist())}
    return [
        replace(link, source=rows[link.source], target=rows[link.target])
        for link in model._links
        if link.source in rows and link.target in rows
    ]


def track_model(links: Sequence[Link], shares: Floats, recording: Recording) -> TrackModel:
    """`links` are between the channels in use, and `shares` say how much each owner is heard."""
    channels, count = recording.channels.tolist(), len(shares)
    levels, lags = np.maximum(np.eye(count), _UNHEARD), np.zeros((count, count))
    for link in links:
        levels[link.source, link.target] = link.gain**0.5
        lags[link.source, link.target] = link.lag_ms * (abs(link.lag_ms) <= ACROSS_A_ROOM_MS)
    levels /= np.linalg.norm(levels, axis=1, keepdims=True)
    means = recording.in_all_channels(levels)
    delays = recording.in_all_channels((lags - lags[:, :1]).round(4)) + 0.0
    # What is heard of an owner elsewhere is mostly reverberation, and so is their spread.
    spreads = np.sqrt(1 - np.square(levels.max(axis=1))).clip(0.01, 0.5)
    paths = steering(np.arange(0, _HIGHEST_HZ + 1, _BIN_HZ), delays, means)
    factors = room_factors(direct_covariances(paths, 0.01))
    stored = (
        Link(channels[x.source], channels[x.target], round(x.lag_ms, 3), round(x.lead_db, 2))
        for x in links
    )
    summary = means, solve_concentration(count, spreads), shares / shares.sum()
    return TrackModel(
        *summary, delays, factors, _BIN_HZ, _channels=tuple(channels), _links=tuple(stored)
    )


def fields(model: TrackModel) -> dict[str, object]:
    """A room's model with one more key, so that it opens wherever a room's does."""
    links = [
        {"source": x.source + 1, "target": x.target + 1, "lag_ms": x.lag_ms, "lead_db": x.lead_db}
        for x in model._links
    ]
    channels = [channel + 1 for channel in model._channels]
    return storing.fields(model) | {"tracks": {"channels": channels, "links": links}}


def restore(summary: DirectionalLaplacianMixture, document: dict[str, Any]) -> TrackModel | None:
    if "tracks" not in document:
        return None
    room = storing.restore(summary, document)
    try:
        channels = tuple(_index(x, room.means.shape[1]) for x in document["tracks"]["channels"])
        links = tuple(_link(each, channels) for each in document["tracks"]["links"])
        if not len(channels) == len(set(channels)) == len(room.means):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError("its tracks hold values that no fit gives; fit it again") from None
    return TrackModel(**vars(room), _channels=channels, _links=links)


def _index(number: object, count: int) -> int:
    if type(number) is not int or not 1 <= number <= count:
        raise ValueError
    return number - 1


def _link(stored: dict[str, Any], channels: tuple[int, ...]) -> Link:
    ends = (channels[channels.index(stored[end] - 1)] for end in ("source", "target"))
    link = Link(next(ends), next(ends), float(stored["lag_ms"]), float(stored["lead_db"]))
    is_sane = abs(link.lag_ms) <= 2 * REACH_MS and abs(link.lead_db) <= _MOST_LEAD_DB
    if link.source == link.target or not is_sane:
        raise ValueError
    return link
