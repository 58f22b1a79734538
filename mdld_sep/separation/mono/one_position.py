"""Recognising talk from one position among several channels, which only voices can part.

Ambience, music, a widener or a codec's residue may lie around it.
"""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.dsp.levels import active_level
from mdld_sep.dsp.streaming import resized
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.voices.talk import holds_talk

_STEP_SECONDS = 0.25
_WINDOWS = 6
_SAME_POSITION_DEGREES = 5
_LEAST_SHARE_THERE = 0.6  # of the loud steps, some of which may be music
_LEAST_SECONDS_ELSEWHERE, _LEAST_SHARE_ELSEWHERE = 1, 0.02  # of the talk


def _covariances(signal: Floats, rate: int) -> Floats:
    """(steps, channels, channels) of (channels, samples)."""
    step = round(_STEP_SECONDS * rate)
    steps = np.pad(signal, ((0, 0), (0, -signal.shape[1] % step))).reshape(len(signal), -1, step)
    return np.asarray(steps.swapaxes(0, 1) @ steps.transpose(1, 2, 0), float)


def _axes(covariances: Floats) -> Floats:
    return np.asarray(np.linalg.eigh(covariances)[1][..., -1])


def _are_elsewhere(covariances: Floats, main: Floats) -> Floats:
    degrees = degrees_between(_axes(covariances), _axes(main)[None])[:, 0]
    return np.asarray(degrees > _SAME_POSITION_DEGREES, float)


def is_mostly_talk_from_one_position(
    recording: Recording, settings: Settings, workers: Workers, has_clear_positions: bool = False
) -> bool:
    """A quick look, which fetches nothing. A second clear position must not be a voice's."""
    if not (windows := list(recording.loud_windows(settings.locate.window_seconds, _WINDOWS))):
        return False
    covariances = np.concatenate([_covariances(x, recording.rate) for x in windows])
    powers = np.trace(covariances, axis1=1, axis2=2)
    loud = covariances[powers >= active_level(powers) / 2]
    if 1 - _are_elsewhere(loud, recording.covariance).mean() < _LEAST_SHARE_THERE:
        return False
    *_, aside, main = np.linalg.eigh(recording.covariance)[1].T

    def is_talk(axis: Floats) -> bool:
        blocks = (axis.astype(np.float32) @ window for window in windows)
        return holds_talk(blocks, recording.rate, networks_for(settings), workers)

    return is_talk(main) and not (has_clear_positions and is_talk(aside))


def has_turns_elsewhere(recording: Recording, timeline: Timeline) -> bool:
    """Whether enough of the talk comes from another position for positions to do better."""
    blocks = resized(recording.read(), 16 * round(_STEP_SECONDS * recording.rate))
    covariances = np.concatenate([_covariances(block, recording.rate) for block in blocks])
    spans = (np.array(timeline.turns)[:, :2] / _STEP_SECONDS).astype(int)
    turns = np.array([covariances[first : last + 1].sum(axis=0) for first, last in spans])
    seconds = np.array([turn.end - turn.start for turn in timeline.turns])
    elsewhere = seconds @ _are_elsewhere(turns, turns.sum(axis=0))
    return bool(elsewhere >= max(_LEAST_SECONDS_ELSEWHERE, _LEAST_SHARE_ELSEWHERE * seconds.sum()))
