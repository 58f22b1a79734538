"""Where a room's sources are: their nearest microphone, and in words."""

import numpy as np

from mdld_sep.core.arrays import Floats, Integers, Masks
from mdld_sep.separation.room.model import NOISE, Places, RoomModel, covariances_at, places_of

_LEVEL_DB = 2  # a smaller difference between two microphones is not worth naming
_SAME_MS = 0.03  # about a centimetre
_MS_A_DECIBEL = 0.15  # at close microphones, 12 dB go with about 2 ms
_CLOSE_DB = 6
_FAR_APART_MS = 0.8
_DIRECTION_HZ = np.arange(400, 3000, 20.0)


def _decibels(means: Floats) -> Floats:
    return np.asarray(20 * np.log10(np.abs(means) + 1e-6))


def nearest_microphones(model: RoomModel) -> Integers:
    """(sources,) channels: the one that each reaches first, whatever the preamps' gains.

    How much louder it is there than the other sources settles a tie, and guards against the
    delays of separate recorders, which are only as true as their lining up.
    """
    live = np.flatnonzero(model.means.any(axis=0))
    levels = _decibels(model.means[:, live])
    costs = model.delays_ms[:, live] - _MS_A_DECIBEL * (levels - levels.mean(axis=0))
    return np.asarray(live[(costs - 1e-4 * levels).argmin(axis=1)])


def _are_close(model: RoomModel) -> bool:
    """Whether sources differ much in which microphone they are loud at."""
    levels = _decibels(model.means[:, model.means.any(axis=0)])
    return bool(np.ptp(levels - levels.mean(axis=0), axis=1).max() > _CLOSE_DB)


def unowned_microphones(model: RoomModel) -> list[int]:
    """Among close microphones that stand apart, those that no source is nearest to."""
    live = np.flatnonzero(model.means.any(axis=0))
    if not _are_close(model) or np.ptp(model.delays_ms[:, live], axis=1).min() < _FAR_APART_MS:
        return []
    return [int(channel) for channel in np.setdiff1d(live, nearest_microphones(model))]


def mono_gains(model: RoomModel) -> Floats:
    """One microphone for each source, since a sum would be comb-filtered.

    It is the nearest, but in a small array, where none is much nearer, the loudest.
    """
    live = np.flatnonzero(model.means.any(axis=0))
    levels = _decibels(model.means[:, live])
    spread = np.ptp(model.delays_ms[:, live], axis=1) > _FAR_APART_MS
    best = np.where(
        _are_close(model) | spread, nearest_microphones(model), live[levels.argmax(axis=1)]
    )
    return np.asarray(np.eye(model.means.shape[1])[best])


def distinct_places(model: RoomModel) -> Integers:
    """(places,): for each, the first of its source's places that is as good as the same spot."""
    places = places_of(model)
    same = _same_spots(places) & (places.owners[:, None] == places.owners)
    return np.asarray(same.argmax(axis=1))


def sharing_a_place(model: RoomModel) -> tuple[int, int] | None:
    """Two sources that only the model's timeline told apart."""
    if not model._timeline:
        return None
    places = places_of(model)
    pairs = np.argwhere(_same_spots(places) & (places.owners[:, None] < places.owners))
    owners = [(int(x), int(y)) for x, y in places.owners[pairs] if x != NOISE]
    return min(owners, default=None)


def are_apart(model: RoomModel) -> bool:
    """Whether no two sources have their main places at one spot."""
    count = len(model.means)
    return int(_same_spots(places_of(model))[:count, :count].sum()) == count


def _same_spots(places: Places) -> Masks:
    levels = _decibels(places.means)
    same = np.abs(places.delays_ms[:, None] - places.delays_ms).max(axis=2) < _SAME_MS
    return np.asarray(same & (np.abs(levels[:, None] - levels).max(axis=2) < _LEVEL_DB))


def intensities(model: RoomModel) -> Floats:
    """(sources, channels): how much of each channel is in phase with the first."""
    covariances = covariances_at(model, _DIRECTION_HZ, np.arange(model.means.shape[1]))
    return np.asarray(covariances[:, : len(model.means), 0].real.mean(axis=0))


def describe(model: RoomModel, index: int) -> str:
    delays, gains = model.delays_ms[index], np.abs(model.means[index])
    if len(delays) > 2:
        listed = " ".join(f"{round(delay, 2) + 0.0:.2f}" for delay in delays)
        which = "loudest at" if mono_gains(model)[index, gains.argmax()] else "nearest to"
        return f"delays [{listed}] ms, {which} mic {mono_gains(model)[index].argmax() + 1}"
    delay, level = round(float(delays[1]), 2), 20 * np.log10(gains.max() / max(gains.min(), 1e-6))
    first = f"{abs(delay):.2f} ms earlier at mic {1 + (delay < 0)}"
    louder = f", {level:.0f} dB louder at mic {gains.argmax() + 1}" if level >= _LEVEL_DB else ""
    return (first if delay else "0.00 ms, at both mics at once") + louder
