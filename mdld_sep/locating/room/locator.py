"""Locating in a room: an excerpt, its direct paths, their count, and a mixture at each bin."""

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Floats, Integers
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.complex_em import scatter
from mdld_sep.directional.complex_radius import solve_concentration
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.errors import note, warn
from mdld_sep.locating.room import counting
from mdld_sep.locating.room.delayed import locate_delayed
from mdld_sep.locating.room.doubts import room_doubt
from mdld_sep.locating.room.excerpt import take_excerpt
from mdld_sep.locating.room.fitting import Fit, fit_mixtures
from mdld_sep.locating.room.microphones import levelling_gains, mute_dropouts, polarities
from mdld_sep.locating.room.onsets import find_onsets
from mdld_sep.locating.room.paths import find_paths, peak_delays, refined, strongest
from mdld_sep.mixing.room import RoomModel, room_factors
from mdld_sep.settings import Settings

_LEVEL_MS = 0.1  # in the order of sources, all of the level on one side counts as this delay
_USABLE_BAND = 0.92


def locate_room(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> tuple[RoomModel, int | None]:
    """The model, in output order, and the runner-up if a count was close."""
    signal, rate = take_excerpt(recording, settings, workers)
    mute_dropouts(signal, rate)
    gains = levelling_gains(signal, rate, settings.room.level_spread_db)
    signal *= gains[:, None]
    onsets = find_onsets(signal, rate)
    if easy := locate_delayed(recording, onsets, sources, settings, workers):
        return easy
    signs = polarities(onsets, settings.room.polarity_margin)
    for channel in np.flatnonzero(signs < 0):
        note(
            f"mic {recording.channels[channel] + 1} seems reversed in polarity; that is allowed for"
        )
        signal[channel] *= -1
        onsets.points[:, channel] *= -1
    strong = strongest(onsets)
    paths = find_paths(onsets, strong, max(counting.CANDIDATES, sources or 0))
    odds = counting.log_odds(*counting.path_facts(paths, onsets, strong))
    counted, runner_up = counting.likeliest_count(odds, settings.room.close_call)
    paths = refined(paths[np.argsort(-odds)[: sources or counted].tolist()], strong)
    if reason := room_doubt(signal, rate, paths, strong, odds, settings.room):
        warn(reason)
    with fft.set_workers(workers.threads):
        fit = fit_mixtures(signal, rate, (paths, onsets), settings.room, workers)
    return _model(fit, recording, signs * gains), None if sources else runner_up


def _model(fit: Fit, recording: Recording, gains: Floats) -> RoomModel:
    """The fit was made to the channels times their `gains`."""
    field, live, channels = fit.field, recording.channels, recording.stream.channels
    covariances = conditioned(field.coloured(fit.covariances), 0)
    totals = fit.masses.sum(axis=2, dtype=float) + TINY
    loudness = np.einsum("bst,bt->bs", fit.masses, field.power) ** 0.5 + TINY
    leading = np.linalg.eigh(covariances)[1][..., -1]
    means = np.sqrt(np.einsum("bs,bsc->sc", loudness, np.abs(leading) ** 2) + TINY)
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    cross = covariances[: int(_USABLE_BAND * len(covariances)), :, :, 0]
    delays = peak_delays(cross / (np.abs(cross) + TINY), field.hertz[1])[0]
    delays[:, 0] = 0

    # The mean of d² is the share of a source's scatter that lies outside its first direction.
    spreads = np.linalg.eigvalsh(conditioned(scatter(field.products, fit.masses), 0))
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
        float(field.hertz[1]),
    )


def _order(delays_ms: Floats, means: Floats) -> Integers:
    """From the first microphone's side to the last one's: by delay, and then by level."""
    places = np.linspace(-1, 1, means.shape[1])
    return np.argsort((_LEVEL_MS / 2 * means**2 - delays_ms) @ places, kind="stable")
