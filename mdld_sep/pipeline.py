"""The two passes: from a recording to a model, and from both to the sources."""

from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.arrays import Blocks
from mdld_sep.blocks.delaying import delayed, lined_up
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Recording, unclipped
from mdld_sep.blocks.segments import run_segments
from mdld_sep.blocks.streaming import resized, run_steps
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.em import Parameters
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points
from mdld_sep.errors import InputError, warn
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.locating.kind import is_room, warn_if_out_of_step
from mdld_sep.locating.panned.by_hand import at_given_positions
from mdld_sep.locating.panned.mdct_points import fit_widths, mdct_points
from mdld_sep.locating.room.locator import locate_room
from mdld_sep.mixing.model import Model, mixing_of
from mdld_sep.mixing.positions import output_order, upright
from mdld_sep.mixing.room import RoomModel, is_merely_delayed
from mdld_sep.rebuilding.finishing import finish, with_the_rest
from mdld_sep.rebuilding.masks import leaves_points_out
from mdld_sep.registry import LOCATORS, METHODS, ROOM_METHODS
from mdld_sep.settings import Settings
from mdld_sep.words import KIND_WORDS, counted


@dataclass(frozen=True, eq=False)
class Found:
    model: Model  # in output order
    runner_up: int | None = None  # another count that was nearly chosen
    points: Points | None = None  # what a panned model's widths and weights were fitted to


def fit_model(recording: Recording, settings: Settings, workers: Workers) -> Found:
    """Pass 1."""
    if settings.sources == "references":
        raise InputError("'sources: references' needs a data set; give a number or auto")
    warn_if_out_of_step(recording, settings)
    whole, recording = recording, unclipped(recording)
    count = None if settings.sources == "auto" else settings.sources
    if not settings.positions and _takes_for_a_room(recording, settings, workers):
        # The fades around clipped samples reach all microphones at once, like one more source.
        return Found(*locate_room(whole, count, settings, workers))
    if settings.positions:
        located = at_given_positions(recording, settings)
    else:
        located = LOCATORS[settings.locate.method](recording, count, settings, workers)
    fitted, points = located.fitted, None
    if fitted is None:
        points = mdct_points(recording, settings, workers)
        fitted = fit_widths(located.means, points)
    means = recording.in_all_channels(fitted.means)
    order = output_order(means)
    fields = upright(means[order]), fitted.concentrations[order], fitted.weights[order]
    return Found(DirectionalLaplacianMixture(*fields), located.runner_up, points)


def _takes_for_a_room(recording: Recording, settings: Settings, workers: Workers) -> bool:
    """The paper's locators and the baselines know only panned mixes."""
    able = settings.locate.method == "peaks" and settings.method in ROOM_METHODS
    if settings.mixing == "convolutive":
        if not able:
            raise InputError(
                "--mixing convolutive needs the default locator, and one of the methods "
                + ", ".join(ROOM_METHODS)
            )
        return True
    if not is_room(recording, settings, workers):
        return False
    if able and settings.mixing == "auto":
        return True
    advice = "leave out --mixing" if able else "use the default locator and method"
    warn(
        "this seems to be a room recording: its channels differ in timing, not only in level. "
        f"It is treated as panned, so expect a poor result; {advice}"
    )
    return False


def modelled_points(
    found: Found, recording: Recording, settings: Settings, workers: Workers
) -> Points | None:
    """The points that a panned model describes, in all channels, for a picture."""
    if isinstance(found.model, RoomModel):
        return None
    points = found.points or mdct_points(recording, settings, workers)
    return Points(recording.in_all_channels(points.directions), points.weights)


def rebuild_sources(
    recording: Recording, model: Model, settings: Settings, workers: Workers
) -> Blocks:
    """Pass 2: float32 blocks of (sources, channels, samples), with one channel if mono."""
    _check_match(model, recording, settings)
    heard = np.flatnonzero(model.means.any(axis=0))
    if isinstance(model, RoomModel):
        recording = replace(recording, channels=np.intersect1d(recording.channels, heard))
        estimates, adds_up = _room_estimates(recording, model, settings, workers), True
    else:
        recording = replace(recording, channels=np.union1d(recording.channels, heard))
        estimates = _panned_estimates(recording, model, settings, workers)
        adds_up = not leaves_points_out(settings, len(recording.channels))
    originals = resized(recording.stream.read(), BLOCK_SAMPLES)
    pairs = zip(resized(estimates, BLOCK_SAMPLES), originals, strict=True)
    blocks = (finish(*pair, recording, model, settings.output.mono, adds_up) for pair in pairs)
    kept = sources_kept(model, settings)
    return (with_the_rest(block, kept) for block in blocks) if settings.output.only else blocks


def sources_kept(model: Model, settings: Settings) -> list[int]:
    """The indices of the sources that are given one by one."""
    count = len(model.means)
    kept = sorted({number - 1 for number in settings.output.only or range(1, count + 1)})
    if kept[-1] >= count:
        raise InputError(
            f"--only names source {kept[-1] + 1}, but it has {counted(count, 'source')}"
        )
    return kept


def _panned_estimates(
    recording: Recording, model: Model, settings: Settings, workers: Workers
) -> Blocks:
    narrowed = Parameters(model.means[:, recording.channels], model.concentrations, model.weights)
    steps = METHODS[settings.method](narrowed, recording.rate, settings)
    shape = len(model.means), recording.samples
    return run_steps(steps, recording.read, shape, settings.blocks, workers)


def _room_estimates(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Blocks:
    if len(recording.channels) < 2:
        raise InputError("fewer than two of the model's microphones have sound; fit a model to it")
    if settings.method not in ROOM_METHODS:
        raise InputError(f"{settings.method} is for panned mixes; use {', '.join(ROOM_METHODS)}")
    if is_merely_delayed(model) and settings.method in ("learned", "wiener"):
        delays, gains = model.delays_ms[0], model.means[:, recording.channels, None].astype("f")
        sources = _panned_estimates(lined_up(recording, delays), model, settings, workers)
        images = (gains * block[:, None] for block in sources)
        return delayed(images, delays[recording.channels] * recording.rate / 1000)
    split = ROOM_METHODS[settings.method](model, recording.channels, recording.rate, settings)
    size = -(-recording.samples // recording.window_count(settings.room.segment_seconds))
    overlap = round(settings.room.overlap_seconds * recording.rate)
    return run_segments(split, recording.read(), size, overlap, workers)


def _check_match(model: Model, recording: Recording, settings: Settings) -> None:
    sources, channels = model.means.shape
    if channels != recording.stream.channels:
        raise InputError(
            f"has {recording.stream.channels} channels, but the model is for {channels}; "
            "fit a model to this file, or leave the model out"
        )
    if isinstance(settings.sources, int) and settings.sources != sources:
        raise InputError(
            f"{settings.sources} sources were asked for, but the model has {sources}; give only one"
        )
    if settings.mixing not in ("auto", mixing_of(model)):
        raise InputError(
            f"the mixing is set to {settings.mixing}, but the model is of "
            f"{KIND_WORDS[mixing_of(model)]}; give only one"
        )
    if sources > MAX_SOURCES:
        raise InputError(f"the model has {sources} sources; the limit is {MAX_SOURCES}")
