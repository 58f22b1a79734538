"""Time-frequency points where one source is alone, and so shows its direction."""

from dataclasses import dataclass, replace

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings.schema import LocateSettings
from mdld_sep.directional.points import Points
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import USABLE_BAND, bins_below, stft
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.covariance import (
    local_covariances,
    main_directions,
    phase_impurity,
)

_REFERENCE_RATE = 16_000  # "average power" is per bin of this band, whatever the file's rate
_LEAST_WEIGHT = 0.003
_LEAST_IMPURITY = 1e-7


@dataclass(frozen=True, eq=False)
class Sightings:
    """The same directions under two weightings."""

    for_counting: Points  # a weight soon reaches 1, so that a few points cannot make a peak
    for_locating: Points  # by inverse variance, since a neighbouring source pulls a point aside


def single_source_points(
    signal: Floats, recording: Recording, frame_ms: float, settings: LocateSettings
) -> Sightings:
    """The points of (channels, samples) whose neighbourhood has only one direction.

    A sound covers as many points at any rate and frame length, so weights can be compared.
    """
    hop = hop_length(frame_ms, recording.rate)
    spectra = _spectra(signal, hop, recording.rate, 0, settings.highest_hz)
    local = local_covariances(spectra)
    audibility = _audibility(local.power, hop, recording, settings)
    weights = _confidence(local.impurity, settings) * audibility
    chosen = np.flatnonzero(weights > _LEAST_WEIGHT)
    directions = main_directions(local, chosen)
    best = 10 ** (-settings.precise_confidence_db / 10)
    precisions = audibility[chosen] * best / np.maximum(local.impurity[chosen], best)
    # Rumble must not make a peak, but a bass is located best from its lowest notes.
    rumble = bins_below(settings.lowest_hz, hop, recording.rate) - 1
    weights.reshape(-1, max(1, spectra.shape[-1] - 2))[:, :rumble] = 0
    return Sightings(Points(directions, weights[chosen]), Points(directions, precisions))


def in_phase_weights(
    signal: Floats,
    recording: Recording,
    settings: LocateSettings,
    frame_ms: float,
    band_hz: tuple[float, float],
) -> Floats:
    """The weight of the single-source points, and what it would be if phase were ignored.

    Panning leaves the channels in phase, so the two are nearly equal. A room does not.
    """
    hop = hop_length(frame_ms, recording.rate)
    spectra = _spectra(signal, hop, recording.rate, *band_hz)
    local = local_covariances(spectra)
    impurities = np.array([local.impurity, local.impurity - phase_impurity(spectra, local.power)])
    audibility = _audibility(local.power, hop, recording, settings)
    return _confidence(impurities, widened(settings, len(signal))) @ audibility


def _spectra(signal: Floats, hop: int, rate: int, lowest_hz: float, highest_hz: float) -> Floats:
    top = bins_below(min(highest_hz, USABLE_BAND * rate), hop, rate)
    return stft(signal, hop, top)[..., bins_below(lowest_hz, hop, rate) :]


def _audibility(power: Floats, hop: int, recording: Recording, settings: LocateSettings) -> Floats:
    """From 0 to 1. Very quiet points hold dither and leakage, with directions of their own."""
    average = 9 * hop * float(np.trace(recording.covariance)) * recording.rate / _REFERENCE_RATE
    quiet_db = settings.lossy_quiet_db if recording.stream.lossy else settings.quiet_db
    return power / (power + float(average * 10 ** (quiet_db / 10)))


def _confidence(impurity: Floats, settings: LocateSettings) -> Floats:
    decibels = np.log(np.maximum(impurity, _LEAST_IMPURITY)) * float(-10 / np.log(10))
    low, high = settings.least_confidence_db, settings.full_confidence_db
    return np.clip((decibels - low) / (high - low), 0, 1) ** 2


def widened(stereo: LocateSettings, channels: int) -> LocateSettings:
    """With more channels a point can stray in more ways, but is less often a peak by chance."""
    factor = (channels - 1) ** 0.5
    decibels = float(10 * np.log10(factor))
    return replace(
        stereo,
        kernel_degrees=stereo.kernel_degrees * factor,
        resolution_degrees=stereo.resolution_degrees * factor,
        least_confidence_db=stereo.least_confidence_db - decibels,
        full_confidence_db=stereo.full_confidence_db - 2 * decibels,
    )
