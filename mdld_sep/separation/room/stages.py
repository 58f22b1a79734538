"""The stages that separate one window of a room, and which of them each method runs.

`hard` gives each point to its likeliest source, and `soft` shares it by the posteriors. `wiener` is
a full-rank Wiener filter in the model's long frames, blended with others in shorter ones, in which
each place has a covariance of its own. `learned` refines each source's sum of those.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from mdld_sep.core.arrays import TINY, Floats, Integers, Masks, winners
from mdld_sep.core.settings.schema import RoomSettings, Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.directional.gaussians import tiles
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.networks.loading import Networks, networks_for
from mdld_sep.networks.room import RoomNetwork
from mdld_sep.networks.source_vad import speech_powers
from mdld_sep.networks.stages import Stage as CascadeStage
from mdld_sep.separation.room import activity, noise
from mdld_sep.separation.room.assigning import Assigner, Assignment, assigner
from mdld_sep.separation.room.filter import source_powers, whitened_stft, wiener_images
from mdld_sep.separation.room.learned import cascade
from mdld_sep.separation.room.learned.sweeps import MOST_BYTES, refine_in_place
from mdld_sep.separation.room.model import NOISE, RoomModel, places_of
from mdld_sep.separation.room.overlaps import (
    change_where,
    crowded_samples,
    sharing_a_place,
    undo_leaks,
)

METHODS = ("learned", "wiener", "hard", "soft")
_LEAST_USE = 0.1  # of a source's most used place; one that is used less is not worth refining
_NEIGHBOUR_WEIGHT = 0.5  # the weight of the points around, in a local share
_OVERLAP_75_MS = 100  # longer frames gain from more overlap
_SWEEPS_BY_TURNS = 7  # at least, where given turns overlap: their places start less exact
_SETTLED_BYTES = 48e6  # of a sweep; its narrower bands lose only where places are unsure
_PAIR_BYTES = 60e6  # two stems leave room for bands of 1 kHz, which show a voice's partials
_LEAST_ENERGY_SHARE = 1e-3  # of a window's energy: with less and no turn, a person is not there


@dataclass(frozen=True, eq=False)
class Plan:
    """What all windows of a recording share."""

    model: RoomModel
    settings: Settings
    networks: Networks
    weights: RoomNetwork | list[CascadeStage]  # none unless the method is `learned`
    assigners: dict[tuple[tuple[int, ...], float], Assigner] = field(default_factory=dict)

    @property
    def sources(self) -> int:
        return len(self.model.means)

    @property
    def denoises(self) -> bool:
        """Whether all noise is refined as one more source."""
        return self.settings.output.denoise and isinstance(self.weights, RoomNetwork)

    @property
    def gathers_steady_noise(self) -> bool:
        is_shared = self.sources > 1 and not self.settings.output.denoise
        return self.settings.method == "learned" and is_shared

    @property
    def has_noise(self) -> bool:
        """Whether a row of noise follows the sources'."""
        has_a_place = NOISE in places_of(self.model).owners
        return has_a_place or self.denoises or self.gathers_steady_noise


@dataclass(eq=False)
class Window:
    """One stretch at one rate, as the stages leave it."""

    signal: Floats  # (channels, samples)
    channels: Integers  # which of the model's they are
    rate: float
    timeline: Timeline | None = None  # counted from its start
    speech_hop: int = 0  # in samples, if each source's speech is to be measured
    speech: Floats | None = None  # (sources, measures, frames)
    assignment: Assignment | None = None
    shared: Masks | None = None  # (sources, sources), if there are turns and any share a place
    heard: Floats = field(init=False)  # (places, frames) power
    images: Floats = field(init=False)  # (parts, channels, samples), which add up to the signal
    rows: Integers = field(init=False)  # (parts,): each one's source, or after those the noise


Stage: TypeAlias = Callable[[Window, Plan], None]


def plan_for(model: RoomModel, settings: Settings) -> Plan:
    networks = networks_for(settings)
    return Plan(model, settings, networks, networks.room() if settings.method == "learned" else [])


def stages_of(plan: Plan) -> list[Stage]:
    if plan.settings.method in ("hard", "soft"):
        return [assign, mask, sum_places, measure_speech]
    filtering: list[Stage] = [assign, wiener_filter, blend]
    refining: list[Stage] = [run_cascade, sum_places]
    if isinstance(plan.weights, RoomNetwork):
        refining = [sum_places, estimate_noise, sweep]
    return [*filtering, *refining, measure_speech, gather_steady_noise]


def separated(window: Window, plan: Plan) -> Window:
    for stage in stages_of(plan):
        stage(window, plan)
    return window


def assign(window: Window, plan: Plan) -> None:
    key = tuple(window.channels.tolist()), window.rate
    if key not in plan.assigners:
        plan.assigners[key] = assigner(plan.model, window.channels, window.rate, plan.settings.room)
    window.assignment = found = plan.assigners[key](window.signal, window.timeline)
    window.heard = np.einsum("bpt,bt->pt", found.posteriors, found.mixture.power)
    owners = places_of(plan.model).owners
    window.rows = np.where(owners == NOISE, plan.sources, owners)
    if window.timeline:
        shared = sharing_a_place(found.covariances, window.rows, plan.sources)
        window.shared = shared if shared.any() else None


def _taken_assignment(window: Window) -> Assignment:
    """It is large, so the window lets go of it."""
    found, window.assignment = window.assignment, None
    assert found
    return found


def mask(window: Window, plan: Plan) -> None:
    found, rows = _taken_assignment(window), np.unique(window.rows)
    masks = np.array([found.posteriors[:, window.rows == row].sum(axis=1) for row in rows])
    masks = winners(masks).astype(np.float32) if plan.settings.method == "hard" else masks
    spectra = found.mixture.colouring @ found.mixture.spectra
    window.images = np.array([found.mixture.signal(spectra * each[:, None]) for each in masks])
    window.rows = rows


def wiener_filter(window: Window, plan: Plan) -> None:
    found = _taken_assignment(window)
    energies = window.heard.sum(axis=1)
    by_row = np.bincount(window.rows, energies).astype(float)
    is_there = _who_is_there(by_row, window.timeline, plan.sources)
    kept = np.flatnonzero(is_there[window.rows])
    variances = found.posteriors if is_there.all() else found.posteriors[:, kept]
    np.power(variances, plan.settings.room.variance_power, variances)
    leaders, parts = np.unique(_leaders(energies[kept], window.rows[kept]), return_inverse=True)
    window.images = wiener_images(found.mixture, found.covariances[:, kept], variances, parts)
    window.rows = window.rows[kept[leaders]]


def _who_is_there(
    energies: Floats, timeline: Timeline | None, sources: int, times: Floats | None = None
) -> Masks:
    """(rows,): the noise, and whoever is heard or has a turn, at any time or at these."""
    if not timeline:
        return np.ones(len(energies), bool)
    talks = timeline.talking_seconds() if times is None else timeline.speaking(times).sum(axis=1)
    is_there = energies >= _LEAST_ENERGY_SHARE * energies.sum()
    is_there[:sources] |= np.array(talks) > 0
    is_there[sources:] = True
    return np.asarray(is_there)


def _leaders(energies: Floats, rows: Integers) -> Integers:
    """For each place: itself, or its source's most used one if it is hardly used here."""
    siblings = np.where(rows[:, None] == rows, energies, -1)
    is_used = energies >= _LEAST_USE * siblings.max(axis=1)
    return np.where(is_used, np.arange(len(rows)), siblings.argmax(axis=1))


def _is_settled(window: Window, plan: Plan) -> bool:
    """Whether people take turns, each at one place, so that the model tells nearly all."""
    owners = places_of(plan.model).owners
    return bool(window.timeline and not plan.denoises and np.sum(owners != NOISE) == plan.sources)


def blend(window: Window, plan: Plan) -> None:
    own = plan.settings.room
    frames_ms = own.again_frames_ms
    if isinstance(plan.weights, RoomNetwork):
        # A sweep gains more than a second blend. With an array and turns, even the first loses.
        frames_ms = frames_ms[: 0 if _is_settled(window, plan) and len(window.signal) > 2 else 1]
    for frame_ms in frames_ms if own.again_share and np.ptp(window.rows) else ():
        again = _estimate_again(window.signal, window.images, window.rate, frame_ms, own)
        again *= own.again_share
        window.images *= 1 - own.again_share
        window.images += again
        del again


def run_cascade(window: Window, plan: Plan) -> None:
    for stage in plan.weights if isinstance(plan.weights, list) and np.ptp(window.rows) else ():
        cascade.run_stage(window.signal, window.images, window.rate, stage)


def sum_places(window: Window, plan: Plan) -> None:
    rows = np.arange(max(plan.sources, window.rows.max() + 1))
    if not np.array_equal(window.rows, rows):
        window.images = np.array([window.images[window.rows == row].sum(axis=0) for row in rows])
        window.rows = rows


def estimate_noise(window: Window, plan: Plan) -> None:
    if plan.denoises:
        background = plan.networks.small("background")
        window.images = noise.with_noise_row(window.images, plan.sources, window.rate, background)


def sweep(window: Window, plan: Plan) -> None:
    """Only where several speak at once, unless noise is to be parted from them throughout."""
    network, timeline = plan.weights, window.timeline
    assert isinstance(network, RoomNetwork)
    if timeline and timeline.names and _has_overlap(timeline):
        network = replace(network, least_sweeps=min(_SWEEPS_BY_TURNS, len(network.sweeps)))
    has_noise, samples = len(window.images) > plan.sources, window.images.shape[2]
    is_settled, marks = _is_settled(window, plan), np.ones(samples, bool)
    leads = None if is_settled else plan.networks.small("leads")
    settled_bytes = _SETTLED_BYTES if plan.sources > 2 else _PAIR_BYTES
    most_bytes = settled_bytes if is_settled else MOST_BYTES
    if timeline and not plan.denoises:
        marks = crowded_samples(timeline, samples, window.rate)

    def refine(images: Floats) -> None:
        energies, times = np.einsum("rcn,rcn->r", images, images), np.flatnonzero(marks)
        is_there = _who_is_there(energies, timeline, plan.sources, times / window.rate)
        if is_there.sum() > 1:
            before = None if window.shared is None or plan.denoises else images.copy()
            some = images if is_there.all() else images[is_there]
            refine_in_place(some, window.rate, has_noise, network, leads, most_bytes)
            images[is_there] = some
            if timeline and window.shared is not None and before is not None:
                undo_leaks(before, images, marks, timeline, window.shared, window.rate)

    change_where(marks, window.images, window.rate, refine)


def _has_overlap(timeline: Timeline) -> bool:
    return any(later.start < earlier.end for earlier, later in itertools.pairwise(timeline.turns))


def measure_speech(window: Window, plan: Plan) -> None:
    """Before the steady noise goes, since faint speech goes with it."""
    if hop := window.speech_hop:
        background = plan.networks.small("background")
        window.speech = speech_powers(window.images, plan.sources, hop, window.rate, background)


def gather_steady_noise(window: Window, plan: Plan) -> None:
    """Or it would come and go with each voice. The outputs spread it over the sources."""
    if plan.gathers_steady_noise:
        background = plan.networks.small("background")
        window.images = noise.with_noise_row(
            window.images, plan.sources, window.rate, background, only_steady=True
        )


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
        local = smooth(masks[:, source], _NEIGHBOUR_WEIGHT, _NEIGHBOUR_WEIGHT)
        variances[:, source] *= np.power(local, settings.again_trust, local)
    del masks, local
    np.power(variances, settings.variance_power, variances)
    return wiener_images(mixture, np.concatenate(shapes), variances)
