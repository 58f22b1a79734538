"""Which place each point of a segment belongs to: the E step of the cACGMM."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers, gaps_to
from mdld_sep.core.settings.schema import RoomSettings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.directional.complex_em import gaussian_densities, scatter
from mdld_sep.directional.gaussians import tiles
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import bin_hertz
from mdld_sep.separation.room import activity
from mdld_sep.separation.room.filter import WhitenedSTFT, whitened_stft
from mdld_sep.separation.room.model import (
    NOISE,
    RoomModel,
    covariances_at,
    covered_bins,
    places_of,
    stored_factors,
)

_HANDOVER_SHARE = 0.1
_EARLY_SECONDS = 0.15  # labels are loose
_LATE_SECONDS = 0.3  # a room rings on
_PRIOR_OUTSIDE_TURNS = 0.01
_NEAREST = 10
# Of a person's most used place: where another is left, and where it is in use.
_USE_THRESHOLDS = 0.25, 0.5
_LOADING_KEPT = 0.1  # the model's covariances were loaded once already


@dataclass(frozen=True, eq=False)
class Assignment:
    mixture: WhitenedSTFT
    covariances: Complexes  # (bins, places, channels, channels), whitened
    posteriors: Floats  # (bins, places, frames)


Assigner: TypeAlias = Callable[[Floats, Timeline | None], Assignment]


def assigner(model: RoomModel, channels: Integers, rate: float, settings: RoomSettings) -> Assigner:
    """The function takes (channels, samples), which are these of the model's `channels`."""
    hop, owners = hop_length(1000 / stored_factors(model)[1], rate), places_of(model).owners
    hertz = bin_hertz(hop + 1, hop, rate)
    places, known = covariances_at(model, hertz, channels), covered_bins(model, hertz)

    def assigned(signal: Floats, timeline: Timeline | None) -> Assignment:
        mixture = whitened_stft(signal, rate, hop, overlap_75=True)
        priors = guide(timeline, owners, mixture.times(rate)) if timeline else None
        return assign(
            mixture, places, known, settings, None if priors is None else (priors, owners)
        )

    return assigned


def guide(
    timeline: Timeline, owners: Integers, times: Floats, outside: float = _PRIOR_OUTSIDE_TURNS
) -> Floats:
    """Each place's (places, times) prior: 1 in its owner's turns, and always for the noise's.

    Outside them it is small but not 0, so that a word which the turns missed can still be claimed.
    """
    near, inside = timeline.speaking(times, _EARLY_SECONDS, _LATE_SECONDS), timeline.speaking(times)
    priors = np.where(near, 1, outside)
    # In a pause, two at one place are told apart only by whose turn is nearer.
    gaps = gaps_to(near)
    priors[(gaps <= gaps.min(axis=0)) & ~near] = _NEAREST * outside
    if timeline.names:  # where the user cut a turn in two, the next speaker has the floor at once
        priors[near & ~inside & inside.any(axis=0)] = _HANDOVER_SHARE
    return np.where((owners == NOISE)[:, None], 1, priors[owners]).astype(np.float32)


def _use_of_places(heard: Floats, priors: Floats, owners: Integers) -> Floats:
    """(places, 1) up to 1, by how far each is `heard` in (places, frames) while its owner is alone.

    A seat that someone has left must not claim the words of whoever sits there now.
    """
    speaks = (priors == 1) & (owners != NOISE)[:, None]
    is_own = owners[:, None] == owners
    alone = speaks & ~(~is_own @ speaks)
    sums = (heard * alone).sum(axis=1) + TINY
    use = sums / np.where(is_own, sums, 0).max(axis=1)
    return np.asarray(np.interp(use, _USE_THRESHOLDS, (_PRIOR_OUTSIDE_TURNS, 1)), np.float32)[
        :, None
    ]


def assign(
    mixture: WhitenedSTFT,
    places: Complexes,
    known: int,
    settings: RoomSettings,
    guidance: tuple[Floats, Integers] | None = None,
) -> Assignment:
    """`places` are (bins, places, C, C) covariances, which above bin `known` are only a guess.

    `guidance` is what `guide` gives, and the places' owners.
    """
    covariances = mixture.whitened(places, _LOADING_KEPT * settings.loading)
    shape = *covariances.shape[:2], mixture.power.shape[1]
    spatial, distances = np.empty(shape, np.float32), np.empty(shape, np.float32)

    def judge(bins: slice, products: Floats) -> None:
        found = gaussian_densities(covariances[bins], products)
        temperature = places.shape[-1], settings.sharpness, settings.easing
        spatial[bins] = activity.likelihoods(found.log_densities, *temperature)
        distances[bins] = found.distances

    for tile in tiles(spatial):
        judge(tile, mixture.products(tile))
    above = [slice(known + x.start, known + x.stop) for x in tiles(spatial[known:])]
    audibility = activity.audibility_of(mixture.power, settings)
    if guidance:
        spatial *= guidance[0]
    posteriors = activity.normalised(spatial.copy())
    priors: Floats = np.ones((1, 1), np.float32)
    if guidance:
        use = _use_of_places(np.einsum("bpt,bt->pt", posteriors, mixture.power**0.25), *guidance)
        priors = guidance[0] * use
        spatial *= use
        posteriors = activity.normalised(np.multiply(posteriors, use, out=posteriors))
    for done in range(settings.activity_rounds):
        weighted = np.multiply(posteriors, audibility, out=posteriors)
        for tile in above if done else ():  # the activity below teaches the band above
            products = mixture.products(tile)
            sums = scatter(products, weighted[tile], distances[tile])
            covariances[tile] = conditioned(sums, settings.loading)
            judge(tile, products)
            spatial[tile] *= priors
        weighted[known:] *= np.float32(done > 0)
        np.multiply(spatial, activity.activities(weighted, mixture.hertz, settings), out=posteriors)
        posteriors = activity.normalised(posteriors)
    return Assignment(mixture, covariances, posteriors)
