"""From direct paths to a cACGMM at every frequency.

The paths say when each source is active, which starts every frequency with its sources in the
same order, so no permutation alignment is needed afterwards. EM then runs in longer and longer
frames: short ones give each bin many points and few false maxima, and long ones hold more of the
reverberation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.core.settings.schema import RoomSettings
from mdld_sep.directional.complex_em import FAMILIES, gaussian_densities, scatter
from mdld_sep.directional.gaussians import tiles
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.onsets import FRAME_MS, Onsets
from mdld_sep.dsp.workers import Workers
from mdld_sep.separation.room import activity
from mdld_sep.separation.room.filter import (
    WhitenedSTFT,
    source_powers,
    whitened_stft,
    wiener_images,
)
from mdld_sep.separation.room.locating.paths import Paths
from mdld_sep.separation.room.locating.presence import holding_priors, path_claims, presence

_ONSET_DECAY = 0.7  # what is left of an onset's evidence a frame later
# Of a path's mean claim, which it would make even while its source is silent.
_CHANCE_CLAIM_SHARE = 0.7
_CLAIM_BINS = 16
_SPEECH_HZ = 120, 4000
_ROUNDS_TO_SETTLE = 3
_POINTS_PER_TASK = 60_000  # points that a thread takes at a time
_FEW_SAMPLES = 1 << 20  # of all channels; with fewer, long frames give a bin too few points


@dataclass(frozen=True, eq=False)
class Fit:
    mixture: WhitenedSTFT
    covariances: Complexes  # (bins, places, channels, channels), whitened
    weighted: Floats  # (bins, places, frames): responsibilities times audibility
    priors: Floats  # (places, frames): when each may be heard


Guide: TypeAlias = Callable[[WhitenedSTFT], Floats]
"""Gives each place's (places, frames) prior in a mixture's frames."""


def first_fit(
    signal: Floats,
    rate: float,
    start: tuple[Paths, Onsets],
    settings: RoomSettings,
    workers: Workers,
) -> Fit:
    """In the shortest frames; and once more if a brief talker's place has strayed."""
    mixture = whitened_stft(signal, rate, hop_length(FRAME_MS, rate))
    claimed = path_claims(*start)
    heard, first = presence(claimed, start[1]), _first_posteriors(claimed, mixture.hertz, settings)
    del claimed

    def fitted(priors: Floats) -> Fit:
        posteriors = activity.normalised(first * priors)
        return _run_rounds(mixture, posteriors, priors, settings.rounds[0], settings, workers)

    fit, band = (
        fitted(np.ones(heard.shape, np.float32)),
        slice(*np.searchsorted(mixture.hertz, _SPEECH_HZ)),
    )
    shares = np.einsum("bpt,bt->pt", fit.weighted[band], mixture.power[band] ** 0.25)
    priors = holding_priors(heard, shares)
    return fit if priors is None else fitted(priors)


def guided_fit(
    signal: Floats, rate: float, guide: Guide, settings: RoomSettings, workers: Workers
) -> Fit:
    """In the shortest frames, from who may be heard when (Boeddeker and others, 2018)."""
    mixture = whitened_stft(signal, rate, hop_length(FRAME_MS, rate))
    priors = guide(mixture)
    posteriors = activity.normalised(np.tile(priors, (len(mixture.hertz), 1, 1)))
    return _run_rounds(mixture, posteriors, priors, settings.rounds[0], settings, workers)


def narrowed(fit: Fit, places: list[int], settings: RoomSettings, workers: Workers) -> Fit:
    """With just these places, which take over the points of the others."""
    priors = fit.priors[places]
    if len(places) == fit.weighted.shape[1]:
        return Fit(fit.mixture, fit.covariances[:, places], fit.weighted[:, places], priors)
    posteriors = activity.normalised(fit.weighted[:, places] + np.float32(1e-4))
    return _run_rounds(fit.mixture, posteriors, priors, _ROUNDS_TO_SETTLE, settings, workers)


def in_longer_frames(
    fits: list[Fit],
    signal: Floats,
    rate: float,
    settings: RoomSettings,
    workers: Workers,
) -> Fit:
    """Go on from the one fit in `fits`, which is taken out so that its memory can be freed."""
    overlap_75 = signal.size < _FEW_SAMPLES
    for doublings, rounds in enumerate(settings.rounds[1:], 1):
        hop, fit = hop_length(FRAME_MS * 2**doublings, rate), fits.pop()
        analysing = workers.pool.submit(whitened_stft, signal, rate, hop, overlap_75=overlap_75)
        variances = (fit.weighted + np.float32(1e-9)) ** settings.variance_power
        images = wiener_images(fit.mixture, fit.covariances, variances, each=workers.map)
        times, priors = fit.mixture.times(rate), fit.priors
        del fit, variances
        posteriors = activity.normalised(source_powers(images, hop, overlap_75, workers.map))
        del images
        mixture = analysing.result()
        priors = np.array([np.interp(mixture.times(rate), times, x) for x in priors], np.float32)
        fits.append(_run_rounds(mixture, posteriors, priors, rounds, settings, workers))
        del analysing, mixture, posteriors
    return fits.pop()


def in_all_channels(fit: Fit, signal: Floats, rate: float, settings: RoomSettings) -> Fit:
    """One M step on all of (channels, samples), from a fit that was made to only some."""
    if len(signal) == fit.covariances.shape[-1]:
        return fit
    mixture = whitened_stft(signal, rate, fit.mixture.hop, overlap_75=fit.mixture.overlap_75)
    distances = gaussian_densities(fit.covariances, fit.mixture.products()).distances
    covariances = conditioned(mixture.scatter(fit.weighted / distances), settings.loading)
    return Fit(mixture, covariances, fit.weighted, fit.priors)


def _run_rounds(
    mixture: WhitenedSTFT,
    posteriors: Floats,
    priors: Floats,
    rounds: int,
    settings: RoomSettings,
    workers: Workers,
) -> Fit:
    """EM from these responsibilities, which it overwrites. Only the activities join the bins."""
    family, channels = FAMILIES[settings.distribution], mixture.spectra.shape[1]
    audibility, distances = (
        activity.audibility_of(mixture.power, settings),
        np.ones_like(posteriors),
    )
    parts = list(
        workers.map(
            lambda bins: (bins, mixture.products(bins)), tiles(posteriors, _POINTS_PER_TASK)
        )
    )

    def one_round(part: tuple[slice, Floats]) -> None:
        bins, products = part
        found = family(products, posteriors[bins], distances[bins], settings.loading)
        own = activity.likelihoods(
            found.log_densities, channels, settings.sharpness, settings.easing
        )
        own *= activities[bins]
        posteriors[bins], distances[bins] = (
            activity.normalised(own) * audibility[bins],
            found.distances,
        )

    def covariances(part: tuple[slice, Floats]) -> Complexes:
        products, weighted, last = part[1], posteriors[part[0]], distances[part[0]]
        if settings.distribution != "gaussian":  # the filter needs covariances in any case
            plain = conditioned(scatter(products, weighted), settings.loading)
            last = gaussian_densities(plain, products).distances
        return conditioned(scatter(products, weighted, last), settings.loading)

    posteriors *= audibility
    for _ in range(rounds):
        activities = activity.activities(posteriors, mixture.hertz, settings)
        activities *= priors
        list(workers.map(one_round, parts))
    return Fit(mixture, np.concatenate(list(workers.map(covariances, parts))), posteriors, priors)


def _first_posteriors(claims: Floats, hertz: Floats, settings: RoomSettings) -> Floats:
    """Only when each path is heard counts: in a live room, most points lie far from any path."""
    claimed = np.pad(claims, ((0, len(hertz) - len(claims)), (0, 0), (0, 0)))
    claimed -= _CHANCE_CLAIM_SHARE * claimed.mean(axis=2, keepdims=True)
    starts = np.arange(0, len(hertz), _CLAIM_BINS)
    pooled = np.add.reduceat(claimed, starts)
    pooled[1:-1] += pooled[:-2] + pooled[2:]
    pooled = np.maximum(pooled, TINY)
    for frame in range(1, pooled.shape[2]):
        pooled[..., frame] += _ONSET_DECAY * pooled[..., frame - 1]
    posteriors = activity.activities(pooled, hertz[starts], settings) ** 2
    return activity.normalised(posteriors)[np.arange(len(hertz)) // _CLAIM_BINS]
