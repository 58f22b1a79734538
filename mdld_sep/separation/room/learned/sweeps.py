"""Iterative refinement of a segment's images: a network, then a multichannel Wiener filter."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.directional.gaussians import relative_variances
from mdld_sep.networks.room import RoomNetwork, Sweep, network_inputs, run_room_network
from mdld_sep.networks.small import Weights
from mdld_sep.separation.room.learned.evidence import View, describe
from mdld_sep.separation.room.learned.filters import solve_adaptive, steer
from mdld_sep.separation.room.learned.leads import with_leads
from mdld_sep.separation.room.learned.restart import restart_if_confused
from mdld_sep.separation.room.learned.spectrum import (
    TAPER_HZ,
    Spectrum,
    add_to_band,
    band_power,
    cosine_transform,
    spectrum_of,
)

MOST_CORRECTION = 5.0  # of a log variance; without a bound, training diverges
_NARROWEST_HZ = 400
MOST_BYTES, _POINT_BYTES, _CHANNEL_BYTES = 130e6, 800, 100  # of a sweep, and of each row's points
_SWEEPS_BEFORE_RESTART = 4  # sweeps
_MOMENT_SECONDS = 0.25
_OVERLAP_THRESHOLDS = 0.1, 0.15  # where more than the least sweeps begin, and where all are run


@dataclass(frozen=True, eq=False)
class Choices:
    """What the network's outputs mean, each as (bins, sources, frames)."""

    variances: Floats
    locality: Floats  # the share of a variance that goes with the local covariance
    released: Floats  # the share of an estimate that is shared out again
    accepted: Floats  # the share of the multi-frame filter's change


def choices_of(view: View, outputs: Floats, xp: Any = np) -> Choices:
    """`outputs` are (4, bins, sources, frames), each between -1 and 1. Training gives tensors."""
    variances = relative_variances(
        xp.asarray(view.variances) * xp.exp(MOST_CORRECTION * outputs[0])
    )
    return Choices(variances, 0.5 + 0.499 * outputs[1], 0.3 + outputs[2], 0.4 + 1.5 * outputs[3])


def change_of(view: View, choices: Choices) -> Floats:
    """The change to the band's signals, which adds up to nothing."""
    released = view.spectra * choices.released[:, :, None]
    released -= view.proposed * choices.accepted[:, :, None]
    local = choices.variances * choices.locality
    steady = choices.variances - local
    steered = steer(
        view.covariances, solve_adaptive(view.covariances, steady, local, released.sum(axis=1))
    )
    change = np.subtract(steered[0] * steady[:, :, None], released, out=released)
    change += steered[1] * local[:, :, None]
    signals = view.mixture.signal(view.mixture.colouring[:, None] @ change)
    return signals[..., : view.band.stop - view.band.start]


def crowding(spectrum: Spectrum) -> float:
    """The share of the energy that is not the loudest row's at its moment, plus the noise's."""
    power = band_power(spectrum, 0, 2000)
    starts = np.arange(
        0, power.shape[1], max(1, round(power.shape[1] * 2 * spectrum.step_hz * _MOMENT_SECONDS))
    )
    energies = np.add.reduceat(power, starts, axis=1)
    clear = energies.max(axis=0).sum() - spectrum.has_noise * energies[-1].sum()
    return float(1 - clear / (energies.sum() + TINY))


def run_sweeps(spectrum: Spectrum, network: RoomNetwork, most_bytes: float = MOST_BYTES) -> None:
    """The first few, and the more of the rest the more there is to separate."""
    count = np.interp(
        crowding(spectrum), _OVERLAP_THRESHOLDS, (network.least_sweeps, len(network.sweeps))
    )
    # It takes all the sweeps to recover from a restart, and noise is not active as a voice is.
    may_restart = round(count) == len(network.sweeps) and not spectrum.has_noise
    for done, sweep in enumerate(network.sweeps[: round(count)]):
        if may_restart and done == _SWEEPS_BEFORE_RESTART:
            restart_if_confused(spectrum)
        for part in _affordable(sweep, spectrum, most_bytes):
            add_to_band(spectrum, *_swept(spectrum, part, network))


def _affordable(sweep: Sweep, spectrum: Spectrum, most_bytes: float) -> list[Sweep]:
    """What the rate holds of it, in bands that fit in memory. They overlap where they taper."""
    rows, channels, coefficients = spectrum.values.shape
    high_hz = min(sweep.high_hz, coefficients * spectrum.step_hz)
    width_hz = high_hz - sweep.low_hz
    size = width_hz / spectrum.step_hz * rows * (_POINT_BYTES + _CHANNEL_BYTES * channels)
    count = min(math.ceil(size / most_bytes), int(width_hz / _NARROWEST_HZ))
    edges = np.linspace(sweep.low_hz, high_hz, max(0, count) + 1).tolist()
    return [
        Sweep(sweep.frame_ms, low, min(high + 2 * TAPER_HZ, high_hz))
        for low, high in itertools.pairwise(edges)
    ]


def _swept(spectrum: Spectrum, sweep: Sweep, network: RoomNetwork) -> tuple[slice, Floats]:
    view = describe(spectrum, sweep)
    inputs = network_inputs(view.maps, view.bin_features, network.maps)
    view.maps.clear()  # the network needs their memory
    choices = choices_of(view, run_room_network(network, inputs))
    del inputs
    return view.band, change_of(view, choices)


def refine_in_place(
    images: Floats,
    rate: float,
    has_noise: bool,
    network: RoomNetwork,
    leads: Weights | None,
    most_bytes: float = MOST_BYTES,
) -> None:
    """(rows, channels, samples), whose sum stays. `leads` is that network, where it is needed."""
    sounding = images.any(axis=(0, 1))  # digital silence stays so
    spectrum = spectrum_of(*cosine_transform(images, rate), has_noise)
    spectrum = with_leads(spectrum, leads) if leads else spectrum
    run_sweeps(spectrum, network, most_bytes)
    size = round(rate / 2 / spectrum.step_hz)
    for image, values in zip(images, spectrum.values, strict=True):
        whole = fft.dct(image, n=size, norm="ortho")
        whole[:, : values.shape[1]] = values
        np.copyto(image, fft.idct(whole, norm="ortho")[:, : image.shape[1]], where=sounding)
