"""DEMIX (Arberet, Gribonval and Bimbot, 2010): counts and locates by clustering confident regions.

A region is a short run of STFT points. Its confidence T is the first eigenvalue of its real
covariance over the mean of the others, and T tells how far off its direction may be.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.settings import Settings
from mdld_sep.core.settings.schema import DemixSettings
from mdld_sep.directional.points import Points, heaviest, join
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import stft
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located
from mdld_sep.separation.panned.locating.peaks import with_spare_means

_MOST_CLUSTERS = 200


def locate_demix(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Located:
    own, channels = settings.demix, len(recording.channels)
    tasks = (
        (signal, hop_length(frame_ms, recording.rate))
        for signal in recording.windows(settings.locate.window_seconds)
        for frame_ms in own.frames_ms
    )
    regions = Points(np.empty((0, channels)), np.empty(0))
    for found in workers.map(lambda task: list(_regions(stft(*task), own)), tasks):
        regions = heaviest(join([regions, *found]), own.points)
    means = _eliminate(*_clusters(regions, own), sources, own)
    return Located(with_spare_means(means, sources or max(1, len(means)), settings.seed))


def _regions(spectra: Floats, settings: DemixSettings) -> Iterator[Points]:
    """The most confident regions along time, then along frequency. A weight is a confidence."""
    products = np.einsum("iptf,jptf->tfij", spectra, spectra, dtype=float)[:, 2:]  # no DC
    channels = len(spectra)
    for axis in (0, 1):
        if products.shape[axis] < settings.region:
            continue
        runs = np.lib.stride_tricks.sliding_window_view(products, settings.region, axis)
        covariances = sum(np.moveaxis(runs, -1, 0), np.zeros(1)).reshape(-1, channels, channels)
        power = np.einsum("nii->n", covariances)
        purity = np.einsum("nij,nij->n", covariances, covariances) / (power * power + TINY)
        purity *= power > power.mean() * 10 ** (settings.quiet_db / 10)
        best = np.argsort(-purity)[: min(settings.points, np.count_nonzero(purity))]
        values, vectors = np.linalg.eigh(covariances[best])
        rest = np.maximum(values[:, :-1].mean(axis=1), 1e-9 * values[:, -1])
        yield Points(vectors[:, :, -1], values[:, -1] / rest)


def _variance(confidence: Floats, channels: int, settings: DemixSettings) -> Floats:
    """The expected squared error of a region's direction, after a cautious cut in confidence."""
    ratio = (channels - 1) / (2 * settings.region - 1)
    error = 2 * np.sqrt(channels * ratio) / (channels - 1)
    levelled = confidence / (1 + confidence / 10 ** (settings.most_confidence_db / 10))
    cautious = np.maximum(levelled * np.exp(-settings.caution * error), 1.001)
    return np.asarray(ratio * cautious / (cautious - 1) ** 2)


def _gaps(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(2 - 2 * np.abs(first @ second.T), 0)))


def _clusters(regions: Points, settings: DemixSettings) -> tuple[Floats, Floats]:
    """The (clusters, channels) centres and their (clusters,) variances."""
    directions, channels = regions.directions, regions.directions.shape[1]
    variances = _variance(regions.weights, channels, settings)
    members: list[tuple[np.intp, NDArray[np.bool_]]] = []  # a seed, and the regions that it claims
    memberships = np.zeros(len(regions), int)
    while not memberships.all() and len(members) < _MOST_CLUSTERS:
        seed = np.argmax(regions.weights * (memberships == 0))
        reach = settings.membership * np.sqrt(variances + variances[seed])
        members.append((seed, _gaps(directions, directions[seed]) <= reach))
        memberships += members[-1][1]
    centres, spreads = [], []
    for seed, member in members:
        # Only regions more confident than any that another cluster also claims.
        shared = regions.weights[member & (memberships > 1)].max(initial=0)
        own = member & (regions.weights >= min(shared, regions.weights[seed]))
        signs = np.sign(directions[own] @ directions[seed])
        centre = (signs / variances[own]) @ directions[own]
        centres.append(centre / np.linalg.norm(centre))
        spreads.append(1 / np.sum(1 / variances[own]))
    return np.reshape(centres, (-1, channels)), np.array(spreads)


def _eliminate(
    centres: Floats, variances: Floats, sources: int | None, settings: DemixSettings
) -> Floats:
    """Keep the surest clusters that stand apart. A given count overrides the threshold."""
    order = np.argsort(variances)
    centres, variances = centres[order], variances[order]
    apart = _gaps(centres, centres) / np.sqrt(variances + variances[:, None])
    kept: list[int] = []
    for index in range(len(centres)):
        if np.all(apart[index, kept] > settings.separation):
            kept.append(index)
    while sources and len(kept) < min(sources, len(centres)):
        kept.append(int(np.argmax(apart[:, kept].min(axis=1))))
    return centres[kept[: sources or MAX_SOURCES]]
