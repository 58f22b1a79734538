"""Locating in a room: direct paths, a cACGMM at each bin, and who owns each place."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Blocks, Complexes, Floats, Integers
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.complex_radius import solve_concentration
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.doubts import Cause, Doubt, Remedy
from mdld_sep.errors import note
from mdld_sep.networks.loading import Networks, networks_for
from mdld_sep.passes import Found
from mdld_sep.preparing.channels import without_mixes
from mdld_sep.preparing.failures import while_all_work
from mdld_sep.preparing.microphones import match_microphones
from mdld_sep.room.locating.counting import candidate_count
from mdld_sep.room.locating.doubts import room_doubt
from mdld_sep.room.locating.excerpt import take_excerpt
from mdld_sep.room.locating.fitting import (
    Fit,
    first_fit,
    in_all_channels,
    in_longer_frames,
    narrowed,
)
from mdld_sep.room.locating.joining import Grouping, Odds, group_places, judge_places
from mdld_sep.room.locating.proposing import (
    Candidates,
    find_candidates,
    joiner_inputs,
    listen,
    shortlist,
)
from mdld_sep.room.locating.walkers import two_at_once
from mdld_sep.room.methods import follows_walkers
from mdld_sep.room.model import MOST_FITTED, RoomModel, regrouped, room_factors
from mdld_sep.room.positions import unowned_microphones
from mdld_sep.settings import Settings
from mdld_sep.settings.schema import OutputSettings, RoomSettings
from mdld_sep.transforms.gcc import gcc_tdoa, phat
from mdld_sep.transforms.onsets import Onsets
from mdld_sep.transforms.stft import USABLE_BAND

_OF_PLACES = Cause.NO_PLACES, Cause.TOO_MANY_ASKED, Cause.ONE_PERSON
_WALKERS = Doubt(Cause.WALKERS, (Remedy.MORE,))
_LEVEL_MS = 0.1  # in the order of sources, all of the level on one side counts as this delay
_CLEARLY_TURNED = 1.5  # how far a correlation's trough must outdo its peak


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    own, recording = settings.room, without_mixes(while_all_work(recording))
    networks = networks_for(settings)
    counter = networks.small("counter")
    excerpt = take_excerpt(recording, settings, workers)
    signal, rate = excerpt.signal, excerpt.rate
    gains, onsets = match_microphones(
        signal, rate, [*map(recording.name_of, recording.channels)], own
    )
    count = max(candidate_count(recording.samples / recording.rate), sources or 0)
    candidates = find_candidates(onsets, count)
    some = slice(None, None, -(-len(signal) // MOST_FITTED))

    def stretches() -> Blocks:
        return (stretch[some] for stretch in excerpt.stretches(gains))

    are_two = functools.cache(
        lambda: (
            follows_walkers(settings) and two_at_once(stretches(), rate, networks.small("leads"))
        )
    )
    judge = functools.partial(_judged, signal[some], rate, stretches, own, networks, workers)
    with fft.set_workers(workers.threads):
        fits, odds, sizes = judge(places := shortlist(candidates, sources or 1, counter), onsets)
        unasked = group_places(odds, sizes, None, own.close_call)
        wanted = sources or (2 if len(unasked.sources) == 1 and are_two() else None)
        if wanted and len(sizes) < wanted:
            fits, odds, sizes = judge(places := shortlist(candidates, wanted, counter), onsets)
        grouping = group_places(odds, sizes, wanted, own.close_call)
        kept = sorted(itertools.chain(*grouping.sources, grouping.noise))
        fits = [narrowed(fits.pop(), kept, own, workers)]
        del onsets
        fit = in_longer_frames(fits, signal[some], rate, own, workers)
        model = _model(in_all_channels(fit, signal, rate, own), recording, gains)
        del fit
    groups = [[kept.index(place) for place in group] for group in grouping.sources]
    order = _order(regrouped(model, groups), recording.channels, gains).tolist()
    doubt = room_doubt(excerpt, places, grouping, unasked if wanted else None, own)
    doubts = _worth_saying(doubt, grouping, order, settings.output)
    model = regrouped(model, [groups[index] for index in order])
    others = [each for each in doubts if each.cause not in _OF_PLACES]
    if len(groups) == 2 and (wanted != sources or others != doubts) and are_two():
        # They are told apart by who leads when, so doubts of their places do not matter.
        return Found(model, doubts=(*others, *([] if sources else [_WALKERS])))
    if not sources and (unowned := unowned_microphones(model)):
        note(
            f"nobody is nearest to {recording.name_of(unowned[0])}. People who sit close together "
            "at another microphone cannot be told apart, and share a file"
        )
    return Found(model, grouping.runner_up, tuple(doubts))


def _judged(
    signal: Floats,
    rate: float,
    stretches: Callable[[], Blocks],
    settings: RoomSettings,
    networks: Networks,
    workers: Workers,
    places: Candidates,
    onsets: Onsets,
) -> tuple[list[Fit], Odds, Floats]:
    """A first fit, in a list so that it can be freed; the joiner's odds; the places' weights."""
    fit = first_fit(signal, rate, (places.paths, onsets), settings, workers)
    statistics = listen(stretches(), rate, fit, settings, networks.small("speakers"), workers)
    return (
        [fit],
        judge_places(*joiner_inputs(places, fit, statistics), networks.small("joiner")),
        fit.weighted.sum(axis=(0, 2)),
    )


def _worth_saying(
    doubt: Doubt | None, grouping: Grouping, order: list[int], output: OutputSettings
) -> list[Doubt]:
    has_work = output.denoise or output.dereverb or output.turns
    doubts = [doubt] if doubt and not (has_work and doubt.cause is Cause.ONE_PLACE) else []
    if grouping.alike:
        first, second = sorted(order.index(source) + 1 for source in grouping.alike)
        doubts.append(Doubt(Cause.ONE_PERSON, (Remedy.JOIN,), {"first": first, "second": second}))
    return doubts


def _tdoas(covariances: Complexes, means: Floats, bin_hz: float) -> tuple[Floats, Floats]:
    """(places, channels) delays by GCC-PHAT, and signs, which a figure of eight can turn.

    Each is timed against its loudest microphone, since it may be drowned at the first.
    """
    usable = covariances[: int(2 * USABLE_BAND * len(covariances))]
    cross = phat(usable.swapaxes(2, 3)[:, np.arange(len(means)), means.argmax(axis=1)])
    (delays, peaks), (turned, troughs) = gcc_tdoa(cross, bin_hz), gcc_tdoa(-cross, bin_hz)
    is_turned = troughs > _CLEARLY_TURNED * peaks
    delays, signs = np.where(is_turned, turned, delays), np.where(is_turned, -1.0, 1)
    return delays - delays[:, :1], signs * signs[:, :1]


def _model(fit: Fit, recording: Recording, gains: Floats) -> RoomModel:
    """With each place as a source. The fit was made to the channels times their `gains`."""
    mixture, live, channels = fit.mixture, recording.channels, recording.stream.channels
    covariances = conditioned(mixture.coloured(fit.covariances), 0)
    totals = fit.weighted.sum(axis=2, dtype=float) + TINY
    loudness = np.einsum("bst,bt->bs", fit.weighted, mixture.power) ** 0.5 + TINY
    leading = np.linalg.eigh(covariances)[1][..., -1]
    means = np.sqrt(np.einsum("bs,bsc->sc", loudness, np.abs(leading) ** 2) + TINY)
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    delays, signs = _tdoas(covariances, means, mixture.hertz[1])

    # The mean of d² is the share of a source's scatter that lies outside its first direction.
    spreads = np.linalg.eigvalsh(conditioned(mixture.scatter(fit.weighted), 0))
    outside = np.sqrt(np.maximum(1 - spreads[..., -1] / len(live), 0))
    concentrations = solve_concentration(len(live), (outside * totals).sum(0) / totals.sum(0))

    widened = np.zeros((*covariances.shape[:2], channels, channels), covariances.dtype)
    widened[:, :, live[:, None], live] = covariances / gains / gains[:, None]
    means *= signs / gains
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    return RoomModel(
        recording.in_all_channels(means),
        concentrations,
        totals.sum(axis=0) / totals.sum(),
        recording.in_all_channels(delays.round(4)) + 0.0,
        room_factors(widened),
        float(mixture.hertz[1]),
    )


def _order(model: RoomModel, channels: Integers, gains: Floats) -> Integers:
    """From the first microphone's side to the last one's: by delay, and then by level."""
    powers = np.square(model.means[:, channels] * gains)
    powers /= powers.sum(axis=1, keepdims=True)
    sides = np.linspace(-1, 1, len(channels))
    return np.argsort(
        (_LEVEL_MS / 2 * powers - model.delays_ms[:, channels]) @ sides, kind="stable"
    )
