"""`hard`, `soft`, `wiener` and `learned` in a room."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from mdld_sep.arrays import TINY, Floats, Integers, winners
from mdld_sep.directional.gaussians import tiles
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.room import RoomNetwork
from mdld_sep.networks.stages import Stage
from mdld_sep.room import activity
from mdld_sep.room.assigning import Assignment, assigner
from mdld_sep.room.compat import run_stage
from mdld_sep.room.filter import source_powers, whitened_stft, wiener_images
from mdld_sep.room.learned.noise import spread_in_place, with_noise_row
from mdld_sep.room.learned.sweeps import refine_in_place
from mdld_sep.room.model import NOISE, RoomModel, places_of
from mdld_sep.settings.schema import RoomSettings, Settings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.smoothing import smooth

RoomWeights: TypeAlias = RoomNetwork | list[Stage]
METHODS = ("learned", "wiener", "hard", "soft")
Splitter: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From (channels, samples) to (rows, channels, samples), and each place's (places, frames) power.

The rows are the sources, and then the noise if the model has a place of it.
"""

_LEAST_USE = 0.1  # of a source's most used place; one that is used less is not worth refining
_NEIGHBOURS = 0.5  # the weight of the points around, in a local share
_OVERLAP_75_MS = 100  # longer frames gain from more overlap


def room_weights(settings: Settings) -> RoomWeights:
    return networks_for(settings).room() if settings.method == "learned" else []


def refines_noise(settings: Settings, weights: RoomWeights) -> bool:
    """Whether all noise gets a row of its own, as the sources do, and not just a fan's."""
    return settings.output.denoise and isinstance(weights, RoomNetwork)


def follows_walkers(settings: Settings) -> bool:
    """Whether two sources may be told apart without their places."""
    return settings.method == "learned"


def splitter(
    model: RoomModel, channels: Integers, rate: float, settings: Settings, weights: RoomWeights
) -> Splitter:
    """`hard` gives each point to its likeliest source, and `soft` shares it by the posteriors.

    `wiener` is a full-rank Wiener filter in the model's long frames, blended with others in
    shorter ones. There each of a source's places has a covariance of its own. `learned` refines
    their sum, with covariances that follow the source.
    """
    own, method, sources = settings.room, settings.method, len(model.means)
    assign, owners = assigner(model, channels, rate, own), places_of(model).owners
    networks = networks_for(settings)
    rows = np.where(owners == NOISE, sources, owners)
    denoises, output = refines_noise(settings, weights), settings.output
    spreads = method == "learned" and sources > 1 and not output.denoise
    if isinstance(weights, RoomNetwork):  # a sweep gains more than a second blend, in as much time
        own = replace(own, again_frames_ms=own.again_frames_ms[:1])

    def split(signal: Floats) -> tuple[Floats, Floats]:
        found = assign(signal)
        heard = np.einsum("bpt,bt->pt", found.posteriors, found.mixture.power)
        if method in ("hard", "soft"):
            return _masked(found, rows, method == "hard"), heard
        variances = np.power(found.posteriors, own.variance_power, found.posteriors)
        leaders, parts = np.unique(_leaders(heard.sum(axis=1), rows), return_inverse=True)
        images = wiener_images(found.mixture, found.covariances, variances, parts)
        del found, variances
        if rows.any():
            _blend_in_place(signal, images, rate, own)
            for stage in weights if isinstance(weights, list) else ():
                run_stage(signal, images, rate, stage)
        images = _summed(images, rows[leaders])
        if denoises:
            images = with_noise_row(images, sources, rate, networks.small("background"))
        if isinstance(weights, RoomNetwork) and len(images) > 1:
            refine_in_place(images, rate, len(images) > sources, weights, networks.small("leads"))
        if spreads:
            spread_in_place(images, sources, rate, networks.small("background"))
        return images, heard

    return split


def _blend_in_place(signal: Floats, images: Floats, rate: float, settings: RoomSettings) -> None:
    for frame_ms in settings.again_frames_ms if settings.again_share else ():
        again = _estimate_again(signal, images, rate, frame_ms, settings)
        again *= settings.again_share
        images *= 1 - settings.again_share
        images += again
        del again


def _leaders(energies: Floats, rows: Integers) -> Integers:
    """For each place: itself, or its source's most used one if it is hardly used here."""
    siblings = np.where(rows[:, None] == rows, energies, -1)
    is_used = energies >= _LEAST_USE * siblings.max(axis=1)
    return np.where(is_used, np.arange(len(rows)), siblings.argmax(axis=1))


def _summed(images: Floats, rows: Integers) -> Floats:
    if np.array_equal(rows, np.arange(len(rows))):
        return images
    return np.array([images[rows == row].sum(axis=0) for row in range(rows.max() + 1)])


def _masked(found: Assignment, rows: Integers, hard: bool) -> Floats:
    masks = np.array([found.posteriors[:, rows == row].sum(1) for row in range(rows.max() + 1)])
    masks = winners(masks).astype(np.float32) if hard else masks
    spectra = found.mixture.colouring @ found.mixture.spectra
    return np.array([found.mixture.signal(spectra * mask[:, None]) for mask in masks])


def _estimate_again(
    signal: Floats, images: Floats, rate: float, frame_ms: float, settings: RoomSettings
) -> Floats:
    hop, overlap_75 = hop_length(frame_ms, rate), frame_ms > _OVERLAP_75_MS
    masks = activity.normalised(source_powers(images, hop, overlap_75) + np.float32(TINY))
    mixture = whitened_stft(signal, rate, hop, overlap_75=overlap_75)
    variances, shapes = np.empty_like(masks), []
    for tile in tiles(masks):
        covariances, densities = activity.covariances_where_dominant(
            mixture.products(tile), masks[tile], settings.loading
        )
        shapes.append(covariances)
        variances[tile] = activity.likelihoods(
            densities.log_densities, len(signal), settings.again_sharpness, settings.easing
        )
    for source in range(len(images)):
        local = smooth(masks[:, source], _NEIGHBOURS, _NEIGHBOURS)
        variances[:, source] *= np.power(local, settings.again_trust, local)
    del masks, local
    np.power(variances, settings.variance_power, variances)
    return wiener_images(mixture, np.concatenate(shapes), variances)
