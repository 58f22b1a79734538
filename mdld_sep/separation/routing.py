"""Classifying a mixture as instantaneous or convolutive, by GCC-PHAT and inter-channel phase."""

from collections.abc import Callable

import numpy as np

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.gcc import correlation_of
from mdld_sep.dsp.onsets import find_onsets
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.clipping import unclipped
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.single_source import in_phase_weights

_LEAST_PROOF = 0.1
_LEAST_PEAK_SCORE = 5.5  # standard errors by which a frame's correlation must stand out
_LEAST_OVER_ZERO_LAG = 1.3  # how far a delay must lead no delay
_LEAST_FRAMES = 8
_ECHO_MS = 128
_ECHO_BAND_HZ = (300, 4000)
_ECHO_IN_PHASE = 0.72  # crossed microphones have about 0.6, and a panned mix 0.85 or more
_GROWTH_MS = 64, 1024
_KEPT_IN_PHASE = 0.77  # from the one to the other: rooms keep 0.4 to 0.75, and dense bands more
# With this share in phase in short frames, long ones are not worth a look.
_SURELY_PANNED_IN_PHASE = 0.88


def is_room(recording: Recording, settings: Settings, workers: Workers) -> bool:
    """Any of three signs is enough: sounds arrive with a delay, or the channels are out of phase
    in short frames, or they are so in long ones.

    A talker straight ahead is in phase, and can outweigh the others in the second sign. Microphones
    at one spot have no delays, and hear a sound out of phase only once a frame holds its echoes.
    Panned parts that share partials are out of phase too, but no more so in longer frames.
    """
    own = settings.routing

    def totals(measure: Callable[[Floats], Floats]) -> tuple[Floats, int]:
        windows = unclipped(recording).loud_windows(settings.locate.window_seconds, own.windows)
        found = list(workers.map(measure, windows))
        return np.sum(found, axis=0), len(found)

    def in_short_frames(window: Floats) -> Floats:
        phases = in_phase_weights(window, recording, settings.locate, own.frame_ms, band)
        return np.array([*_delayed_frames(window, recording.rate), *phases])

    def in_frames_of(frame_ms: float) -> Floats:
        locate = settings.locate
        return totals(lambda x: in_phase_weights(x, recording, locate, frame_ms, _ECHO_BAND_HZ))[0]

    band = own.lowest_hz, own.highest_hz
    sums, windows = totals(in_short_frames)
    if not windows:
        return False
    delayed, clear, in_phase, in_any_phase = sums
    if delayed > own.delayed_share * clear and delayed >= _LEAST_FRAMES:
        return True
    # Many microphones in a live room leave few single-source points, but next to none in phase.
    proof = np.clip(in_any_phase / windows / own.least_weight, _LEAST_PROOF, 1)
    if in_phase < proof * own.in_phase_share * in_any_phase:
        return True
    if in_phase > _SURELY_PANNED_IN_PHASE * in_any_phase:
        return False
    in_phase, in_any_phase = in_frames_of(_ECHO_MS)
    if in_phase >= proof * _ECHO_IN_PHASE * in_any_phase:
        return False
    short, long = (part / (whole + TINY) for part, whole in map(in_frames_of, _GROWTH_MS))
    return bool(long <= _KEPT_IN_PHASE * short)


def _delayed_frames(window: Floats, rate: int) -> tuple[int, int]:
    """How many frames begin a sound that is delayed between channels, and how many a clear one."""
    onsets = find_onsets(window, rate)
    loudest = int(np.argmax(np.einsum("cn,cn->c", window, window)))
    others = np.delete(onsets.points, loudest, axis=1)
    cross = (others * (onsets.points[:, loudest].conj() * onsets.weights)[:, None]).T
    correlations = np.abs(correlation_of(cross))
    errors = np.sqrt(np.square(np.abs(cross)).sum(axis=-1) / 2 + TINY) * 2 / correlations.shape[-1]
    lags = correlations.argmax(axis=-1)[..., None]
    best, mirrored = (np.take_along_axis(correlations, x, -1)[..., 0] for x in (lags, -lags))
    # Panned sources of either polarity can peak at a lag too, but then at its opposite as well.
    at_once = np.maximum(correlations[..., 0], mirrored)
    clear = best > _LEAST_PEAK_SCORE * errors
    return int(np.sum(clear & (best > _LEAST_OVER_ZERO_LAG * at_once))), int(clear.sum())
