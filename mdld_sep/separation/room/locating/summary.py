"""From a fitted cACGMM to a model, with each place's delays and levels."""

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers
from mdld_sep.core.limits import MAX_MICROPHONES
from mdld_sep.directional.complex_radius import solve_concentration
from mdld_sep.directional.hermitian import conditioned
from mdld_sep.dsp.gcc import gcc_tdoa, phat
from mdld_sep.dsp.stft import USABLE_BAND
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.locating.fitting import Fit
from mdld_sep.separation.room.model import RoomModel, room_factors

_LEVEL_MS = 0.1  # in the order of sources, all of the level on one side counts as this delay
_REVERSED_POLARITY_RATIO = 1.5  # how far a correlation's trough must outdo its peak


def _tdoas(covariances: Complexes, means: Floats, bin_hz: float) -> tuple[Floats, Floats]:
    """(places, channels) delays by GCC-PHAT, and signs, which a figure of eight can turn.

    Each is timed against its loudest microphone, since it may be drowned at the first.
    """
    usable = covariances[: int(2 * USABLE_BAND * len(covariances))]
    cross = phat(usable.swapaxes(2, 3)[:, np.arange(len(means)), means.argmax(axis=1)])
    (delays, peaks), (turned, troughs) = gcc_tdoa(cross, bin_hz), gcc_tdoa(-cross, bin_hz)
    is_turned = troughs > _REVERSED_POLARITY_RATIO * peaks
    delays, signs = np.where(is_turned, turned, delays), np.where(is_turned, -1.0, 1)
    return delays - delays[:, :1], signs * signs[:, :1]


def model_of(fit: Fit, recording: Recording, gains: Floats) -> RoomModel:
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

    # Factors grow with the square of the channels, so a wide file's leave out those not in use.
    rows, size = (
        (np.arange(len(live)), len(live)) if channels > MAX_MICROPHONES else (live, channels)
    )
    widened = np.zeros((*covariances.shape[:2], size, size), covariances.dtype)
    widened[:, :, rows[:, None], rows] = covariances / gains / gains[:, None]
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


def side_by_side(model: RoomModel, channels: Integers, gains: Floats) -> Integers:
    """From the first microphone's side to the last one's: by delay, and then by level."""
    powers = np.square(model.means[:, channels] * gains)
    powers /= powers.sum(axis=1, keepdims=True)
    sides = np.linspace(-1, 1, len(channels))
    return np.argsort(
        (_LEVEL_MS / 2 * powers - model.delays_ms[:, channels]) @ sides, kind="stable"
    )
