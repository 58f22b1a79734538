"""Pass 2 in a room: segment by segment, with the microphones that work at each moment."""

import functools
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.arrays import TINY, Floats, Integers, Masks
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.segments import run_segments
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import InputError
from mdld_sep.passes import Activity, Estimates, Segment
from mdld_sep.preparing.channels import without_mixes
from mdld_sep.preparing.failures import warn_of_failures, working
from mdld_sep.room.bands import by_bands
from mdld_sep.room.methods import (
    METHODS,
    RoomWeights,
    Splitter,
    follows_walkers,
    refines_noise,
    room_weights,
    splitter,
)
from mdld_sep.room.model import MOST_FITTED, NOISE, RoomModel, places_of
from mdld_sep.room.positions import distinct_places, nearest_microphones
from mdld_sep.room.seams import is_swapped
from mdld_sep.settings import Settings

_MOST_PRODUCTS = 18_000_000  # samples times channels², which sets a segment's memory
_LEAST_SECONDS = 3
_PLACE_SECONDS = 1.0  # a source's place is told once in this time


def in_use(recording: Recording, model: RoomModel) -> Recording:
    """With the microphones that both know."""
    heard = np.flatnonzero(model.means.any(axis=0))
    if len(channels := np.intersect1d(recording.channels, heard)) < 2:
        raise InputError("fewer than two of the model's microphones have sound; fit a model to it")
    shared = np.isin(recording.channels, channels)
    covariance = recording.covariance[np.ix_(shared, shared)]
    return replace(
        without_mixes(recording, keep=channels), channels=channels, covariance=covariance
    )


def separate(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Estimates:
    if settings.method not in METHODS:
        raise InputError(f"{settings.method} is for panned mixes; use {', '.join(METHODS)}")
    recording, rate = in_use(recording, model), recording.rate
    warn_of_failures(recording)
    weights = room_weights(settings)
    is_denoised = refines_noise(settings, weights)
    has_noise = is_denoised or NOISE in places_of(model).owners

    @functools.lru_cache(maxsize=4)
    def splitter_for(rows: tuple[int, ...]) -> Splitter:
        channels = recording.channels[list(rows)]
        at_any_rate = functools.partial(_in_groups, model, channels, settings, weights)
        return by_bands(at_any_rate, rate, settings.room.highest_hz)

    def split(signal: Floats, start: int, core: slice) -> tuple[Floats, tuple[Activity, ...]]:
        works = working(recording, start, signal.shape[1])
        if works.all():
            images, heard = splitter_for(tuple(range(len(signal))))(signal)
            return images, (_leading_places(model, heard, (start, signal.shape[1], core), rate),)
        images = np.zeros((len(model.means) + has_noise, *signal.shape), np.float32)
        for rows, during in _stretches(works):
            if len(rows) > 1:
                part = splitter_for(rows)(signal[list(rows)] * works[list(rows)].all(axis=0))[0]
            else:
                part = _unseparated(model, recording, rows, len(images)) * signal[list(rows)]
            images[np.ix_(np.arange(len(images)), np.array(rows), np.flatnonzero(during))] = part[
                ..., during
            ]
        return images, ()

    def follow(before: Floats, images: Floats, found: tuple[Activity, ...]) -> tuple[Activity, ...]:
        if not is_swapped(before, images, rate):
            return found
        images[[0, 1]] = images[[1, 0]]
        return ()  # neither is at a place of their own

    splitter_for(tuple(range(len(recording.channels))))  # once, and not by each thread
    affordable = max(
        _LEAST_SECONDS, _MOST_PRODUCTS / rate / min(len(recording.channels), MOST_FITTED) ** 2
    )
    size = -(
        -recording.samples // recording.window_count(min(settings.room.segment_seconds, affordable))
    )
    overlap = round(settings.room.overlap_seconds * rate)
    may_swap = len(model.means) == 2 and follows_walkers(settings)
    made = run_segments(
        split, recording.read(), size, overlap, workers, follow if may_swap else None
    )
    return Estimates(
        (Segment(*x) for x in made),
        recording,
        by_microphones=True,
        has_noise=has_noise,
        is_denoised=is_denoised,
    )


def _in_groups(
    model: RoomModel, channels: Integers, settings: Settings, weights: RoomWeights, rate: float
) -> Splitter:
    """Many microphones as interleaved groups: a segment is too short to fit larger covariances."""
    count = -(-len(channels) // MOST_FITTED)
    splitters = [splitter(model, channels[n::count], rate, settings, weights) for n in range(count)]

    def split(signal: Floats) -> tuple[Floats, Floats]:
        parts, heard = zip(
            *(each(signal[n::count]) for n, each in enumerate(splitters)), strict=True
        )
        images = np.empty((len(parts[0]), *signal.shape), np.float32)
        for number, part in enumerate(parts):
            images[:, number::count] = part
        return images, np.sum(heard, axis=0)

    return split if count > 1 else splitters[0]


def _stretches(works: Masks) -> list[tuple[tuple[int, ...], Masks]]:
    """Each set of microphones that is at some time all that works, and those samples.

    While none works there is nothing to separate, and the outputs share what little is left.
    """
    codes = (1 << np.arange(len(works))) @ works
    rows, some = range(len(works)), np.unique(codes[codes > 0])
    return [(tuple(x for x in rows if code >> x & 1), codes == code) for code in some]


def _unseparated(
    model: RoomModel, recording: Recording, rows: tuple[int, ...], outputs: int
) -> Floats:
    """(outputs, 1, 1) shares of one lone microphone: for those nearest to it, or else for all."""
    nearest = np.isin(nearest_microphones(model), recording.channels[list(rows)])
    shares = np.zeros(outputs, np.float32)
    shares[: len(nearest)] = nearest if nearest.any() else 1
    return np.asarray(shares / shares.sum())[:, None, None]


def _leading_places(
    model: RoomModel, heard: Floats, span: tuple[int, int, slice], rate: int
) -> Activity:
    """Where each source is while it holds the floor, from the places' (places, frames) power."""
    (start, samples, core), owners = span, places_of(model).owners
    frames_a_second = heard.shape[1] * rate / samples
    heard = ndimage.uniform_filter1d(heard, max(1, round(_PLACE_SECONDS * frames_a_second)), axis=1)
    first, last, _ = core.indices(samples)
    frames = np.arange(first / rate, last / rate, _PLACE_SECONDS) * frames_a_second
    total = heard.sum(axis=0)
    shares = (heard / (total + 0.1 * total.mean() + TINY))[:, frames.astype(int)]
    names, leading = distinct_places(model), np.full((len(model.means), len(frames)), -1.0)
    for source, row in enumerate(leading):
        own = np.flatnonzero(owners == source)
        holds_the_floor = shares[own].sum(axis=0) > 0.5
        row[holds_the_floor] = names[own[shares[own].argmax(axis=0)]][holds_the_floor]
    return Activity("place", (start + first) / rate, _PLACE_SECONDS, leading)
