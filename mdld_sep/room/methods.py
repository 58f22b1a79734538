"""`hard`, `soft`, `wiener` and `learned` in a room."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mdld_sep.arrays import TINY, Floats, Integers, winners
from mdld_sep.networks.stages import Stage, band_bins, load_room_stages, run_network
from mdld_sep.room import activity
from mdld_sep.room.assigning import assigner
from mdld_sep.room.filter import WhitenedSTFT, source_powers, tiles, whitened_stft, wiener_images
from mdld_sep.room.model import RoomModel
from mdld_sep.room.refinement import describe, refine
from mdld_sep.settings.schema import RoomSettings, Settings
from mdld_sep.transforms.framing import hop_length
from mdld_sep.transforms.smoothing import smooth
from mdld_sep.transforms.stft import stft_by_bin

Splitter: TypeAlias = Callable[[Floats], Floats]
"""From (channels, samples) to (sources, channels, samples)."""
RoomMethod: TypeAlias = Callable[[RoomModel, Integers, int, Settings], Splitter]

_NEIGHBOURS = 0.5  # the weight of the points around, in a local share
_OVERLAP_75_MS = 100  # longer frames gain from more overlap


def hard(model: RoomModel, channels: Integers, rate: int, settings: Settings) -> Splitter:
    """Each point goes to its likeliest source."""
    assign = assigner(model, channels, rate, settings.room)

    def split(signal: Floats) -> Floats:
        found = assign(signal)
        return _masked(found.mixture, winners(found.posteriors.swapaxes(0, 1)).astype(np.float32))

    return split


def soft(model: RoomModel, channels: Integers, rate: int, settings: Settings) -> Splitter:
    """Each point is shared by the responsibilities."""
    assign = assigner(model, channels, rate, settings.room)

    def split(signal: Floats) -> Floats:
        found = assign(signal)
        return _masked(found.mixture, found.posteriors.swapaxes(0, 1))

    return split


def _masked(mixture: WhitenedSTFT, masks: Floats) -> Floats:
    spectra = mixture.colouring @ mixture.spectra
    return np.array([mixture.signal(spectra * x[:, None]) for x in masks])


def wiener(model: RoomModel, channels: Integers, rate: int, settings: Settings) -> Splitter:
    """A full-rank filter in the model's long frames, blended with others in shorter ones."""
    own, assign = settings.room, assigner(model, channels, rate, settings.room)

    def first(signal: Floats) -> Floats:
        found = assign(signal)
        variances = np.power(found.posteriors, own.variance_power, found.posteriors)
        return wiener_images(found.mixture, found.covariances, variances)

    def split(signal: Floats) -> Floats:
        images = first(signal)
        for frame_ms in own.again_frames_ms if own.again_share else ():
            again = _estimate_again(signal, images, rate, frame_ms, own)
            again *= own.again_share
            images *= 1 - own.again_share
            images += again
            del again
        return images

    return split


def _estimate_again(
    signal: Floats, images: Floats, rate: int, frame_ms: float, settings: RoomSettings
) -> Floats:
    hop, overlap_75 = hop_length(frame_ms, rate), frame_ms > _OVERLAP_75_MS
    masks = activity.normalised(source_powers(images, hop, overlap_75) + np.float32(TINY))
    mixture, variances, shapes = (
        whitened_stft(signal, rate, hop, overlap_75=overlap_75),
        np.empty_like(masks),
        [],
    )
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


def learned(model: RoomModel, channels: Integers, rate: int, settings: Settings) -> Splitter:
    """`wiener`, refined in stages by tiny networks, each in its own frame length."""
    start, stages = (
        wiener(model, channels, rate, settings),
        load_room_stages(settings.learned.weights),
    )

    def split(signal: Floats) -> Floats:
        images = start(signal)
        for stage in stages if len(images) > 1 else []:
            _refine_in_place(signal, images, rate, stage)
        return images

    return split


def _refine_in_place(signal: Floats, images: Floats, rate: int, stage: Stage) -> None:
    hop = hop_length(stage.frame_ms, rate)
    mixture = whitened_stft(signal, rate, hop, band_bins(stage.bandwidth_hz, hop, rate))
    spectra = np.stack([stft_by_bin(x, hop, len(mixture.hertz)) for x in images], axis=1)
    view = describe(mixture, spectra)
    features = [each.transpose(1, 2, 0) for each in view.features]
    outputs = run_network(stage, features, features[0].shape).transpose(3, 0, 1, 2)
    change = refine(mixture, view, np.ascontiguousarray(outputs))
    for source in range(len(images)):
        images[source] += mixture.signal(change[:, source])


METHODS: dict[str, RoomMethod] = {"learned": learned, "wiener": wiener, "hard": hard, "soft": soft}
