"""A panned mix, as a `Kind`."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.settings import Settings
from mdld_sep.directional.em import Parameters
from mdld_sep.directional.mixture import DirectionalLaplacianMixture as Mixture
from mdld_sep.directional.storing import mixture_fields, mixture_in
from mdld_sep.dsp.streaming import run_steps
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.clipping import unclipped
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.kind import Kind
from mdld_sep.separation.panned.locating.by_hand import at_given_positions
from mdld_sep.separation.panned.locating.dialogue import dialogue_and_bed
from mdld_sep.separation.panned.locating.mdct_points import fit_widths, mdct_points
from mdld_sep.separation.panned.masks import leaves_points_out
from mdld_sep.separation.panned.misfit import misfit
from mdld_sep.separation.panned.positions import describe_position, output_order, upright
from mdld_sep.separation.panned.registry import LOCATORS, METHODS
from mdld_sep.separation.passes import Estimates, Found, segments_of


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    recording = unclipped(recording)
    if settings.positions:
        located = at_given_positions(recording, settings)
    else:
        located = LOCATORS[settings.locate.method](recording, sources, settings, workers)
    if sources in (None, 2) and settings.locate.method == "peaks":
        located = dialogue_and_bed(located, recording, settings)
    fitted, points = located.fitted, None
    if fitted is None:
        points = mdct_points(recording, settings, workers)
        fitted = fit_widths(located.means, points)
    means = recording.in_all_channels(fitted.means)
    order = output_order(means)
    model = Mixture(upright(means[order]), fitted.concentrations[order], fitted.weights[order])
    return Found(model, located.runner_up, (located.doubt,) if located.doubt else (), points)


def separate(recording: Recording, model: Any, settings: Settings, workers: Workers) -> Estimates:
    heard = np.flatnonzero(model.means.any(axis=0))
    recording = replace(recording, channels=np.union1d(recording.channels, heard))
    adds_up = not leaves_points_out(settings, len(recording.channels))
    return Estimates(segments_of(unmix(recording, model, settings, workers)), recording, adds_up)


def unmix(recording: Recording, model: Any, settings: Settings, workers: Workers) -> Blocks:
    narrowed = Parameters(model.means[:, recording.channels], model.concentrations, model.weights)
    steps = METHODS[settings.method](narrowed, recording.rate, settings)
    shape = len(model.means), recording.samples
    return run_steps(steps, recording.read, shape, settings.blocks, workers)


PANNED = Kind(
    name="instantaneous",
    mixing="instantaneous",
    words="a panned mix",
    model_type=Mixture,
    locate=locate,
    separate=separate,
    misfit=misfit,
    mono_gains=lambda model: model.means,
    describe=lambda model, source, _: describe_position(model.means[source]),
    fields=lambda model: {"format": 1, "mixing": "instantaneous"} | mixture_fields(model),
    restore=mixture_in,
    intensities=lambda model: model.means * model.means[:, :1],
    has_directions=True,
)
