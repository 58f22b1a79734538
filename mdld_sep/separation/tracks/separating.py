"""Pass 2 for tracks: the bleed in each, segment by segment."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.allocator import release_freed_memory
from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.framing import gains_by_sample, hop_length
from mdld_sep.dsp.segments import run_segments
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.dsp.stft import istft_by_bin, stft_by_bin
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.room import RoomNetwork
from mdld_sep.networks.small import Weights
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording
from mdld_sep.separation.passes import Activity, Estimates, Segment, Segments, in_blocks
from mdld_sep.separation.room.bands import AUDIBLE_HZ, FAINT_TREBLE, GUIDE_BAND
from mdld_sep.separation.room.separating import in_use
from mdld_sep.separation.room.stages import METHODS
from mdld_sep.separation.tracks.cancelling import FRAME_MS, Target, cancel, link_shares, power
from mdld_sep.separation.tracks.links import Link
from mdld_sep.separation.tracks.model import TrackModel, links_among, own_channels
from mdld_sep.separation.tracks.refining import Sweeps, refine
from mdld_sep.separation.tracks.voicing import owner_measures

# A longer segment teaches better filters, so it is as long as its memory allows.
_SEGMENT_SECONDS, _MOST_SECONDS_OF_SPEECH = (6, 25), 100  # the latter of all tracks, up to 8 kHz
_MARGIN_SECONDS = 0.3
_MANY_TRACKS = 8  # with more, the links double the memory of a segment, so half as many run at once


@dataclass(frozen=True, eq=False)
class _Plan:
    links: list[Link]  # between the rows of the signal
    rate: int
    hop: int
    low_hop: int  # as many bins are predicted
    sweeps: Sweeps | None
    speech: Weights  # that network


@dataclass(frozen=True, eq=False)
class _Findings:
    start: int  # of the signal, in samples
    shares: dict[Link, Floats]  # (frames,) of each target's bleed
    activity: tuple[Activity, ...]


def separate(
    recording: Recording, model: TrackModel, settings: Settings, workers: Workers
) -> Estimates:
    if settings.method not in METHODS:
        raise InputError(f"{settings.method} is for panned mixes; use {', '.join(METHODS)}")
    recording = replace(in_use(recording, model.means), failures=())  # a quiet track is no dead one
    plan, sources = _plan(recording, model, settings), _sources_of(recording, model)
    seconds = (
        _MOST_SECONDS_OF_SPEECH / len(sources) * 8000 / (plan.low_hop * plan.rate / plan.hop / 2)
    )
    count = recording.window_count(float(np.clip(seconds, *_SEGMENT_SECONDS)))
    margin = _MARGIN_SECONDS + max((abs(link.lag_ms) for link in plan.links), default=0) / 1000
    size, overlap = (
        -int(-samples // plan.hop) * plan.hop
        for samples in (recording.samples / count, 2 * margin * plan.rate)
    )
    has_many = len(sources) > _MANY_TRACKS

    def work(signal: Floats, start: int, core: slice) -> tuple[Floats, _Findings]:
        bleed, targets, measures = _bleed_in(signal, plan)
        shares = {x: y for target in targets.values() for x, y in link_shares(target).items()}
        activity = (_activity(measures, start, core),)
        audio = bleed if settings.output.debleed else np.array([signal, bleed])
        if has_many:
            del targets
            release_freed_memory()
        return audio, _Findings(start, shares, activity)

    def _activity(measures: Floats, start: int, core: slice) -> Activity:
        step = plan.hop // 2
        own = measures[..., 1:][..., core.start // step : core.stop and core.stop // step]
        values = np.zeros((len(model.means), *own.shape[1:]), np.float32)
        values[sources] = own
        return Activity("owner", (start + core.start) / plan.rate, step / plan.rate, values)

    if has_many:
        workers = replace(workers, threads=-(-workers.threads // 2))
    made = run_segments(work, recording.read(), size, overlap, workers)
    if settings.output.debleed:
        segments = in_blocks(itertools.starmap(_as_bleed, made))
        return Estimates(segments, recording, has_turns=True, is_bleed=True)
    images = _as_images(made, sources, len(model.means), plan.hop // 2)
    return Estimates(images, recording, by_microphones=True, has_turns=True)


def _sources_of(recording: Recording, model: TrackModel) -> list[int]:
    """The source of each channel in use."""
    return [own_channels(model).tolist().index(channel) for channel in recording.channels]


def _plan(recording: Recording, model: TrackModel, settings: Settings) -> _Plan:
    rate, links = recording.rate, links_among(model, recording.channels)
    hop, highest_hz = hop_length(FRAME_MS, rate), settings.room.highest_hz
    if links and rate > 2 * highest_hz and _is_bright(recording, hop, highest_hz):
        highest_hz = AUDIBLE_HZ
    networks = networks_for(settings)
    network = networks.room() if settings.method == "learned" else None
    sweeps = (network, networks.small("leads")) if isinstance(network, RoomNetwork) else None
    speech = networks.small("speech")
    low_hop = min(hop, hop_length(FRAME_MS, 2 * highest_hz))
    return _Plan(links, rate, hop, low_hop, sweeps, speech)


def _is_bright(recording: Recording, hop: int, highest_hz: float) -> bool:
    windows = recording.loud_windows(3, 3)
    energies = sum(power(stft_by_bin(x.sum(axis=0), hop)).sum(axis=1) for x in windows)
    above = np.asarray(energies)[round(highest_hz * 2 * hop / recording.rate) :]
    return bool(above.sum() > FAINT_TREBLE * np.sum(energies))


def _bleed_in(signal: Floats, plan: _Plan) -> tuple[Floats, dict[int, Target], Floats]:
    """(tracks, samples) of what is to leave each; how that was found; and the `owner_measures`."""
    linked = {track for link in plan.links for track in (link.source, link.target)}
    spectra = {
        track: stft_by_bin(signal[track], plan.hop, plan.low_hop + 1, overlap_75=True)
        for track in range(len(signal))
    }
    targets = cancel({track: spectra[track] for track in linked}, plan.links)
    if plan.sweeps and targets:
        samples = -(-signal.shape[1] // plan.hop) * plan.low_hop
        refine(targets, plan.links, plan.rate * plan.low_hop / plan.hop, samples, plan.sweeps)
    bleed = np.zeros_like(signal)
    for track, target in targets.items():
        if target.bleed:
            bleed[track] = _removed(signal[track], target, plan.hop)
    return (
        bleed,
        targets,
        owner_measures(
            map(np.subtract, signal, bleed), spectra, targets, plan.hop, plan.rate, plan.speech
        ),
    )


def _removed(track: Floats, target: Target, hop: int) -> Floats:
    """At the track's rate. Above the predicted band, it loses what the octave below has lost."""
    removed: Complexes = target.mixture - target.own
    bins = len(removed)
    if bins > hop:
        return istft_by_bin(removed, hop, len(track), overlap_75=True)
    guide = slice(*(int(share * bins) for share in GUIDE_BAND))
    after, before = (
        smooth(power(x[guide]).sum(axis=0)[:, None], 0.5, 0)[:, 0] + np.float32(TINY)
        for x in (target.own, target.mixture)
    )
    # That share goes from the whole track, which needs no transform, and back into the band.
    lost = 1 - np.sqrt(np.minimum(after / before, 1))
    removed -= lost * target.mixture
    in_the_band = istft_by_bin(removed, hop, len(track), overlap_75=True)
    return in_the_band + gains_by_sample(lost, hop, len(track)) * track


def _as_bleed(start: int, bleed: Floats, found: _Findings) -> Segment:
    return Segment(start, bleed, found.activity)


def _as_images(
    made: Iterator[tuple[int, Floats, _Findings]], sources: list[int], count: int, step: int
) -> Segments:
    """Each owner has their own track, and their share of the bleed in the others."""
    for start, (signal, bleed), found in made:
        for first in range(0, signal.shape[1], BLOCK_SAMPLES):  # the images of many are large
            block = slice(first, first + BLOCK_SAMPLES)
            images = np.zeros((count, *signal[:, block].shape), np.float32)
            frames = 1 + (start + first - found.start + np.arange(images.shape[2])) / step
            for link, shares in found.shares.items():
                share = np.interp(frames, np.arange(len(shares)), shares)
                images[sources[link.source], link.target] = share * bleed[link.target, block]
            images[sources, np.arange(len(sources))] = signal[:, block] - images.sum(axis=0)
            yield Segment(start + first, images, () if first else found.activity)
