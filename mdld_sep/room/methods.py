"""`hard`, `soft`, `wiener` and `learned` in a room."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mdld_sep.arrays import TINY, Floats, Integers, winners
from mdld_sep.networks.stages import Stage, band_bins, load_room_stages, run_network
from mdld_sep.room import activity
from mdld_sep.room.assigning import Assignment, assigner
from mdld_sep.room.filter import source_powers, tiles, whitened_stft, wiener_images
from mdld_sep.room.model import NOISE, RoomModel, places_of
from mdld_sep.room.refinement import describe, refine
from mdld_sep.settings.schema import RoomSettings, Settings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.smoothing import smooth
from mdld_sep.transforms.stft import stft_by_bin

METHODS = ("learned", "wiener", "hard", "soft")
Splitter: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From (channels, samples) to (rows, channels, samples), and each place's (places, frames) power.

The rows are the sources, and then the noise if the model has a place of it.
"""

_LEAST_USE = 0.1  # of a source's most used place; one that is used less is not worth refining
_NEIGHBOURS = 0.5  # the weight of the points around, in a local share
_OVERLAP_75_MS = 100  # longer frames gain from more overlap


def splitter(model: RoomModel, channels: Integers, rate: float, settings: Settings) -> Splitter:
    """`hard` gives each point to its likeliest source, and `soft` shares it by the posteriors.

    `wiener` is a full-rank Wiener filter in the model's long frames, blended with others in
    shorter ones. `learned` refines that in stages, each in its own frame length. A source's
    places are added up last, since each has a covariance of its own.
    """
    own, method = settings.room, settings.method
    assign, owners = assigner(model, channels, rate, own), places_of(model).owners
    rows = np.where(owners == NOISE, len(model.means), owners)
    stages = load_room_stages(settings.learned.weights) if method == "learned" else []

    def split(signal: Floats) -> tuple[Floats, Floats]:
        found = assign(signal)
        heard = np.einsum("bpt,bt->pt", found.posteriors, found.mixture.power)
        if method in ("hard", "soft"):
            return _masked(found, rows, method == "hard"), heard
        variances = np.power(found.posteriors, own.variance_power, found.posteriors)
        leaders, parts = np.unique(_leaders(heard.sum(axis=1), rows), return_inverse=True)
        images = wiener_images(found.mixture, found.covariances, variances, parts)
        del found, variances
        if not rows.any():
            return images.sum(axis=0, keepdims=True), heard
        for frame_ms in own.again_frames_ms if own.again_share else ():
            again = _estimate_again(signal, images, rate, frame_ms, own)
            again *= own.again_share
            images *= 1 - own.again_share
            images += again
            del again
        for stage in stages:
            _refine_in_place(signal, images, rate, stage)
        return _summed(images, rows[leaders]), heard

    return split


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
        covariances, densities = activity.shapes_where_dominant(
            mixture.products[tile], masks[tile], settings.loading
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


def _refine_in_place(signal: Floats, images: Floats, rate: float, stage: Stage) -> None:
    hop = hop_length(stage.frame_ms, rate)
    mixture = whitened_stft(signal, rate, hop, band_bins(stage.bandwidth_hz, hop, rate))
    spectra = np.stack([stft_by_bin(x, hop, len(mixture.hertz)) for x in images], axis=1)
    view = describe(mixture, spectra)
    features = [each.transpose(1, 2, 0) for each in view.features]
    outputs = run_network(stage, features, features[0].shape).transpose(3, 0, 1, 2)
    change = refine(mixture, view, np.ascontiguousarray(outputs))
    for source in range(len(images)):
        images[source] += mixture.signal(change[:, source])
