"""Pass 2 in a room: segment by segment, with the microphones that work at each moment."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mdld_sep.core.arrays import TINY, Floats, Integers, Masks
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.segments import run_segments
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.background import FRAME_MS
from mdld_sep.networks.source_vad import speech_powers
from mdld_sep.recording.channels import without_mixes
from mdld_sep.recording.failures import warn_of_failures, working
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Activity, Estimates, Segment, in_blocks
from mdld_sep.separation.room.bands import lowered, raised
from mdld_sep.separation.room.learned import leads
from mdld_sep.separation.room.model import MOST_FITTED, RoomModel, places_of, timeline_in
from mdld_sep.separation.room.positions import distinct_places, nearest_microphones
from mdld_sep.separation.room.stages import METHODS, Plan, Window, plan_for, separated
from mdld_sep.separation.room.tracking.seams import in_the_same_order

_MOST_PRODUCTS = 18_000_000  # samples times channels², which sets a segment's memory
_LEAST_SECONDS = 3
_TRANSFORM_SLACK = 0.975  # a segment is padded to a length that transforms fast
_REACH_SECONDS = 0.3  # of a turn beyond its ends
_PLACE_SECONDS = 1.0  # a source's place is told once in this time


def in_use(recording: Recording, gains: Floats) -> Recording:
    """With the microphones that it shares with a model's (sources, channels) gains."""
    heard = np.flatnonzero(gains.any(axis=0))
    if len(channels := np.intersect1d(recording.channels, heard)) < 2:
        raise InputError("fewer than two of the model's microphones have sound; fit a model to it")
    shared = np.isin(recording.channels, channels)
    covariance = recording.covariance[np.ix_(shared, shared)]
    return replace(
        without_mixes(recording, keep=channels), channels=channels, covariance=covariance
    )


def separate(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Estimates:
    if settings.method not in METHODS:
        raise InputError(f"{settings.method} is for panned mixes; use {', '.join(METHODS)}")
    timeline, plan = timeline_in(model, recording), plan_for(model, settings)
    recording = in_use(recording, model.means)
    warn_of_failures(recording)
    # Given turns say who is who, and nothing may overrule them.
    may_swap = (
        plan.sources == 2 and settings.method == "learned" and not (timeline and timeline.names)
    )
    hop = hop_length(FRAME_MS, recording.rate)  # so that all segments' activity is on one grid
    made = run_segments(
        functools.partial(_segment, plan, recording, timeline),
        recording.read(),
        -(-_segment_samples(recording, plan) // hop) * hop,
        round(settings.room.overlap_seconds * recording.rate / hop) * hop,
        workers,
        functools.partial(in_the_same_order, recording.rate) if may_swap else None,
    )
    return Estimates(
        in_blocks(itertools.starmap(Segment, made)),
        recording,
        by_microphones=True,
        has_noise=plan.has_noise,
        is_denoised=plan.denoises,
        has_turns=True,
    )


def _segment_samples(recording: Recording, plan: Plan) -> int:
    own = plan.settings.room
    affordable = _MOST_PRODUCTS / recording.rate / min(len(recording.channels), MOST_FITTED) ** 2
    count = recording.window_count(min(own.segment_seconds, max(_LEAST_SECONDS, affordable)))
    if plan.sources == 2 and plan.settings.method == "learned":  # or two would not be followed
        longest = (leads.MOST_SECONDS * _TRANSFORM_SLACK - 2 * own.overlap_seconds) * recording.rate
        count = max(count, math.ceil(recording.samples / longest))
    return -(-recording.samples // count)


def _segment(
    plan: Plan,
    recording: Recording,
    timeline: Timeline | None,
    signal: Floats,
    start: int,
    core: slice,
) -> tuple[Floats, tuple[Activity, ...]]:
    """With the microphones that work at each moment."""
    rate, samples = recording.rate, signal.shape[1]
    timeline = timeline and timeline.around(start / rate, (start + samples) / rate, _REACH_SECONDS)
    works = working(recording, start, samples)
    wants_speech = plan.settings.output.turns and not (timeline and timeline.names)
    hop, activity, speech = hop_length(FRAME_MS, rate), list[Activity](), None
    if works.all():
        low = lowered(signal, rate, plan.settings.room.highest_hz)
        speech_hop = low.low_hop if wants_speech else 0
        window = Window(low.signal, recording.channels, low.rate, timeline, speech_hop)
        images, heard, speech = separate_window(plan, window)
        images = raised(images, signal, low)
        activity.append(_leading_places(plan.model, heard, (start, samples, core), rate))
    else:
        images = _with_failures(plan, recording, timeline, signal, works)
        if wants_speech:
            background = plan.networks.small("background")
            speech = speech_powers(images, plan.sources, hop, rate, background)
    if speech is not None:
        own = speech[..., core.start // hop : core.stop and core.stop // hop]
        activity.append(Activity("speech", (start + core.start) / rate, hop / rate, own))
    return images, tuple(activity)


def _with_failures(
    plan: Plan, recording: Recording, timeline: Timeline | None, signal: Floats, works: Masks
) -> Floats:
    """(rows, channels, samples), where `works` is (channels, samples)."""
    images = np.zeros((plan.sources + plan.has_noise, *signal.shape), np.float32)
    for rows, during in _stretches(works):
        if len(rows) > 1:
            alive = signal[rows] * works[rows].all(axis=0)
            low = lowered(alive, recording.rate, plan.settings.room.highest_hz)
            window = Window(low.signal, recording.channels[rows], low.rate, timeline)
            part = raised(separate_window(plan, window)[0], alive, low)
        else:
            part = _unseparated(plan.model, recording, rows, len(images)) * signal[rows]
        images[np.ix_(np.arange(len(images)), rows, np.flatnonzero(during))] = part[..., during]
    return images


def separate_window(plan: Plan, window: Window) -> tuple[Floats, Floats, Floats | None]:
    """Any stretch's (rows, channels, samples), its places' power, and its speech if asked for.

    Many microphones go as interleaved groups: a window is too short to fit larger covariances.
    """
    count = -(-len(window.channels) // MOST_FITTED)
    parts = (
        replace(window, signal=window.signal[n::count], channels=window.channels[n::count])
        for n in range(count)
    )
    groups = [separated(part, plan) for part in parts]
    images = groups[0].images
    if count > 1:
        images = np.empty((len(images), *window.signal.shape), np.float32)
        for number, group in enumerate(groups):
            images[:, number::count] = group.images
    heard = np.sum([group.heard for group in groups], axis=0)
    speech = [group.speech for group in groups if group.speech is not None]
    return images, heard, np.sum(speech, axis=0) if speech else None


def _stretches(works: Masks) -> list[tuple[Integers, Masks]]:
    """Each set of microphones that is at some time all that works, and those samples.

    While none works there is nothing to separate, and the outputs share what little is left.
    """
    codes = (1 << np.arange(len(works))) @ works
    rows, some = np.arange(len(works)), np.unique(codes[codes > 0])
    return [(np.flatnonzero(code >> rows & 1), codes == code) for code in some]


def _unseparated(model: RoomModel, recording: Recording, rows: Integers, outputs: int) -> Floats:
    """(outputs, 1, 1) shares of one lone microphone: for those nearest to it, or else for all."""
    nearest = np.isin(nearest_microphones(model), recording.channels[rows])
    shares = np.zeros(outputs, np.float32)
    shares[: len(nearest)] = nearest if nearest.any() else 1
    return np.asarray(shares / shares.sum())[:, None, None]


def _leading_places(
    model: RoomModel, heard: Floats, span: tuple[int, int, slice], rate: int
) -> Activity:
    """Where each source is while it holds the floor, from the places' (places, frames) power."""
    (start, samples, core), owners = span, places_of(model).owners
    frames_a_second = heard.shape[1] * rate / samples
    heard = ndimage.uniform_filter1d(heard, max(1, round(_PLACE_SECONDS * frames_a_second)), axis=1)
    first, last, _ = core.indices(samples)
    frames = np.arange(first / rate, last / rate, _PLACE_SECONDS) * frames_a_second
    total = heard.sum(axis=0)
    shares = (heard / (total + 0.1 * total.mean() + TINY))[:, frames.astype(int)]
    names, leading = distinct_places(model), np.full((len(model.means), len(frames)), -1.0)
    for source, row in enumerate(leading):
        own = np.flatnonzero(owners == source)
        holds_the_floor = shares[own].sum(axis=0) > 0.5
        row[holds_the_floor] = names[own[shares[own].argmax(axis=0)]][holds_the_floor]
    return Activity("place", (start + first) / rate, _PLACE_SECONDS, leading)
