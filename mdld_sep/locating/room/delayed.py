"""The easy case of a room: a panned mix in which whole channels are late."""

from dataclasses import replace

import numpy as np

from mdld_sep.arrays import TINY, Floats
from mdld_sep.blocks.delaying import lined_up
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import collect_warnings, warn
from mdld_sep.locating.kind import is_room
from mdld_sep.locating.panned.mdct_points import fit_widths, mdct_points
from mdld_sep.locating.panned.peaks import locate_peaks
from mdld_sep.locating.room.onsets import Onsets
from mdld_sep.locating.room.paths import peak_delays
from mdld_sep.mixing.positions import output_order, upright
from mdld_sep.mixing.room import RoomModel, direct_covariances, room_factors, steering
from mdld_sep.settings import Settings

_BIN_HZ, _SPREAD = 7.8125, 1e-3  # of the stored covariances, which the masks use
_WHOLE = 0.02  # a delay this near to a whole number of samples is one


def common_delays(onsets: Onsets) -> tuple[Floats, float]:
    """(channels,) delays in ms that all sources might share, and from 0 to 1 how well they do.

    Squaring a cross-spectrum takes out the polarity of the sources, and doubles its delay.
    """
    loudest = int(np.einsum("bct,bt->c", np.abs(onsets.points), onsets.weights).argmax())
    squares = np.square(onsets.points * onsets.points[:, loudest, None].conj())
    cross = np.einsum("bct,bt->bc", squares, onsets.weights)
    totals = np.einsum("bct,bt->c", np.abs(squares), onsets.weights) + TINY
    doubled, turning = peak_delays(cross, onsets.hertz[1])[0], 2e-3 * np.pi * onsets.hertz[:, None]
    for _ in range(2):  # Newton's method, since the treble needs a hundredth of a sample
        rest = cross * np.exp(1j * turning * doubled)
        doubled -= (turning * rest.imag).sum(0) / ((turning**2 * np.abs(rest)).sum(0) + TINY)
    return (doubled - doubled[0]) / 2, float((rest.real.sum(axis=0) / totals).min())


def locate_delayed(
    recording: Recording, onsets: Onsets, sources: int | None, settings: Settings, workers: Workers
) -> tuple[RoomModel, int | None] | None:
    """As `locate_room`, or None unless undoing one delay for each channel leaves a panned mix."""
    delays, agreement = common_delays(onsets)
    if agreement < settings.room.least_agreement:
        return None
    samples = delays * recording.rate / 1000
    samples = np.where(np.abs(samples - samples.round()) < _WHOLE, samples.round(), samples)
    delays = recording.in_all_channels(samples[None] * 1000 / recording.rate)[0] + 0.0
    aligned = lined_up(recording, delays)
    products = sum(block.astype(float) @ block.T for block in aligned.read())
    aligned = replace(aligned, covariance=np.asarray(products) / recording.samples)
    # One talker in a dry room is nearly in phase too, once lined up.
    strict = replace(settings.doubt, in_phase_share=settings.room.least_in_phase)
    if is_room(aligned, replace(settings, doubt=strict), workers):
        return None
    with collect_warnings() as doubts:
        located = locate_peaks(aligned, sources, settings, workers)
    if len(located.means) < 2:
        return None
    for doubt in doubts:  # --positions would take the mix for one without delays
        warn(doubt.partition("; t")[0] if "--positions" in doubt else doubt)
    fitted = fit_widths(located.means, mdct_points(aligned, settings, workers))
    order = output_order(fitted.means)
    means, each = (
        upright(recording.in_all_channels(fitted.means[order])),
        delays + 0 * order[:, None],
    )
    paths = steering(np.arange(0, settings.room.highest_hz + 1, _BIN_HZ), each, means)
    factors = room_factors(direct_covariances(paths, _SPREAD))
    summary = means, fitted.concentrations[order], fitted.weights[order]
    return RoomModel(*summary, each, factors, _BIN_HZ), located.runner_up
