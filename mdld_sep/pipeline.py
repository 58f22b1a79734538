"""The two passes: from a recording to a model, and from both to the sources."""

import collections
from dataclasses import replace

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Recording
from mdld_sep.blocks.streaming import block_frames, resized, run_step
from mdld_sep.blocks.workers import Workers
from mdld_sep.directional.em import Parameters
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points
from mdld_sep.errors import InputError
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.locating.interface import Locator
from mdld_sep.locating.panned.mdct_points import fit_widths, mdct_points
from mdld_sep.mixing.positions import output_order, upright
from mdld_sep.rebuilding.interface import Method
from mdld_sep.rebuilding.masks import leaves_points_out
from mdld_sep.settings import Settings


def fit_model(
    recording: Recording, locator: Locator, settings: Settings, workers: Workers
) -> tuple[DirectionalLaplacianMixture, int | None]:
    """Pass 1: the model, in output order, and the runner-up if a count was close."""
    if settings.sources == "references":
        raise InputError("'sources: references' needs a data set; give a number or auto")
    count = None if settings.sources == "auto" else settings.sources
    located = locator(recording, count, settings, workers)
    fitted = located.fitted
    if fitted is None:
        fitted = fit_widths(located.means, mdct_points(recording, settings, workers))
    means = recording.in_all_channels(fitted.means)
    order = output_order(means)
    fields = upright(means[order]), fitted.concentrations[order], fitted.weights[order]
    return DirectionalLaplacianMixture(*fields), located.runner_up


def modelled_points(recording: Recording, settings: Settings, workers: Workers) -> Points:
    """The points that a model's concentrations and weights describe, in all channels."""
    points = mdct_points(recording, settings, workers)
    return Points(recording.in_all_channels(points.directions), points.weights)


def rebuild_sources(
    recording: Recording, model: Parameters, method: Method, settings: Settings, workers: Workers
) -> Blocks:
    """Pass 2: float32 blocks of (sources, channels, samples), with one channel if mono."""
    _check_match(model, recording, settings.sources)
    in_use = np.union1d(recording.channels, np.flatnonzero(model.means.any(axis=0)))
    recording = replace(recording, channels=in_use)
    narrowed = Parameters(model.means[:, in_use], model.concentrations, model.weights)
    originals: collections.deque[Floats] = collections.deque()

    def read_and_keep() -> Blocks:
        for block in resized(recording.stream.read(), BLOCK_SAMPLES):
            originals.append(block)
            yield block

    estimates: Blocks = map(recording.normalise, read_and_keep())
    for step in method(narrowed, recording.rate, settings):
        frames = block_frames(step, recording.samples, len(model.means), settings.blocks)
        estimates = run_step(step, estimates, frames, workers)
    pairs = ((estimate, originals.popleft()) for estimate in resized(estimates, BLOCK_SAMPLES))
    return workers.map(lambda pair: _finish(*pair, recording, model, settings), pairs)


def _check_match(model: Parameters, recording: Recording, asked: int | str) -> None:
    sources, channels = model.means.shape
    if channels != recording.stream.channels:
        raise InputError(
            f"has {recording.stream.channels} channels, but the model is for {channels}; "
            "fit a model to this file, or leave the model out"
        )
    if isinstance(asked, int) and asked != sources:
        raise InputError(
            f"{asked} sources were asked for, but the model has {sources}; give only one"
        )
    if sources > MAX_SOURCES:
        raise InputError(f"the model has {sources} sources; the limit is {MAX_SOURCES}")


def _finish(
    estimate: Floats, original: Floats, recording: Recording, model: Parameters, settings: Settings
) -> Floats:
    """A method's output at the input's level, and with all of the input's channels."""
    estimate = estimate * np.float32(recording.peak)
    means = model.means.astype(np.float32)
    if settings.output.mono:
        if estimate.ndim == 3:
            estimate = np.einsum("sc,scn->sn", means[:, recording.channels], estimate)
        return estimate[:, None]
    if estimate.ndim == 2:
        images: Floats = means[:, :, None] * estimate[:, None]
    elif len(recording.channels) < len(original):
        images = np.zeros((len(estimate), *original.shape), np.float32)
        images[:, recording.channels] = estimate
    else:
        images = estimate
    if not leaves_points_out(settings, len(recording.channels)):
        if recording.offset.any():  # it is in no source, and does least harm in the strongest
            images[np.argmax(model.weights)] += recording.offset[:, None]
        # What lies in no source's direction is shared out, so that the images add up.
        rest = np.subtract(original, images.sum(axis=0), dtype=np.float32, order="C")
        for index, weight in enumerate(model.weights):
            images[index] += float(weight) * rest
    return images
