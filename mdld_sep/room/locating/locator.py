"""Locating in a room: an excerpt, its direct paths, their count, and a mixture at each bin."""

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Floats, Integers
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.complex_em import scatter
from mdld_sep.directional.complex_radius import solve_concentration
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.passes import Found
from mdld_sep.preparing.microphones import match_microphones
from mdld_sep.room.locating import counting
from mdld_sep.room.locating.doubts import room_doubt
from mdld_sep.room.locating.excerpt import take_excerpt
from mdld_sep.room.locating.fitting import Fit, fit_mixtures
from mdld_sep.room.locating.paths import find_paths, refined, strongest
from mdld_sep.room.model import RoomModel, room_factors
from mdld_sep.settings import Settings
from mdld_sep.transforms.gcc import gcc_tdoa, phat
from mdld_sep.transforms.stft import USABLE_BAND

_LEVEL_MS = 0.1  # in the order of sources, all of the level on one side counts as this delay


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    signal, rate = take_excerpt(recording, settings, workers)
    gains, onsets = match_microphones(signal, rate, recording.channels, settings.room)
    strong = strongest(onsets)
    paths = find_paths(onsets, strong, max(counting.CANDIDATES, sources or 0))
    odds = counting.log_odds(*counting.path_features(paths, onsets, strong))
    counted, runner_up = counting.likeliest_count(odds, settings.room.close_call)
    paths = refined(paths[np.argsort(-odds)[: sources or counted].tolist()], strong)
    doubt = room_doubt(signal, rate, paths, strong, odds, settings.room)
    with fft.set_workers(workers.threads):
        fit = fit_mixtures(signal, rate, (paths, onsets), settings.room, workers)
    doubts = (doubt,) if doubt else ()
    return Found(_model(fit, recording, gains), None if sources else runner_up, doubts)


def _model(fit: Fit, recording: Recording, gains: Floats) -> RoomModel:
    """The fit was made to the channels times their `gains`."""
    mixture, live, channels = fit.mixture, recording.channels, recording.stream.channels
    covariances = conditioned(mixture.coloured(fit.covariances), 0)
    totals = fit.weighted.sum(axis=2, dtype=float) + TINY
    loudness = np.einsum("bst,bt->bs", fit.weighted, mixture.power) ** 0.5 + TINY
    leading = np.linalg.eigh(covariances)[1][..., -1]
    means = np.sqrt(np.einsum("bs,bsc->sc", loudness, np.abs(leading) ** 2) + TINY)
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    cross = covariances[: int(2 * USABLE_BAND * len(covariances)), :, :, 0]
    delays = gcc_tdoa(phat(cross), mixture.hertz[1])[0]
    delays[:, 0] = 0

    # The mean of d² is the share of a source's scatter that lies outside its first direction.
    spreads = np.linalg.eigvalsh(conditioned(scatter(mixture.products, fit.weighted), 0))
    outside = np.sqrt(np.maximum(1 - spreads[..., -1] / len(live), 0))
    concentrations = solve_concentration(len(live), (outside * totals).sum(0) / totals.sum(0))

    widened = np.zeros((*covariances.shape[:2], channels, channels), covariances.dtype)
    widened[:, :, live[:, None], live] = covariances / gains / gains[:, None]
    order = _order(delays, means)
    means /= gains
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    return RoomModel(
        recording.in_all_channels(means[order]),
        concentrations[order],
        totals.sum(axis=0)[order] / totals.sum(),
        recording.in_all_channels(delays[order].round(4)) + 0.0,
        room_factors(widened[:, order]),
        float(mixture.hertz[1]),
    )


def _order(delays_ms: Floats, means: Floats) -> Integers:
    """From the first microphone's side to the last one's: by delay, and then by level."""
    places = np.linspace(-1, 1, means.shape[1])
    return np.argsort((_LEVEL_MS / 2 * means**2 - delays_ms) @ places, kind="stable")
