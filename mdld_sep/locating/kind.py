"""Whether a recording was panned, or made with microphones."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Floats
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import warn
from mdld_sep.locating.panned.single_source import in_phase_weights
from mdld_sep.locating.room.onsets import find_onsets
from mdld_sep.locating.sync import stray_channel
from mdld_sep.settings import Settings

_LEAST_PROOF = 0.1
_CLEAR = 5.5  # standard errors by which a frame's correlation must stand out
_AHEAD = 1.3  # how far a delay must lead no delay
_LEAST_FRAMES = 8
_STRIDE = 7  # every so many samples are enough to follow the energy


def is_room(recording: Recording, settings: Settings, workers: Workers) -> bool:
    """Either of two signs is enough: sounds arrive with a delay, or the channels are out of phase.

    A talker straight ahead is in phase, and can outweigh the others in the second. Microphones at
    one spot have no delays for the first.
    """

    def evidence(window: Floats) -> Floats:
        return np.array(
            [
                *_delayed_frames(window, recording.rate),
                *in_phase_weights(window, recording, settings),
            ]
        )

    found = list(workers.map(evidence, _some_windows(recording, settings)))
    if not found:
        return False
    (delayed, clear, in_phase, in_any_phase), own = np.mean(found, axis=0), settings.doubt
    if delayed > own.delayed_share * clear and delayed * len(found) >= _LEAST_FRAMES:
        return True
    # Many microphones in a live room leave few single-source points, but next to none in phase.
    proof = min(1, max(in_any_phase / own.least_weight, _LEAST_PROOF))
    return bool(in_phase < proof * own.in_phase_share * in_any_phase)


def warn_if_out_of_step(recording: Recording, settings: Settings) -> None:
    for window in itertools.islice(_some_windows(recording, settings), 1):
        if stray := stray_channel(window, recording.rate, settings.doubt.reach_ms):
            first, other = recording.channels[[0, stray[0]]] + 1
            warn(
                f"channel {other} is about {abs(stray[1]):.0f} ms "
                f"{'behind' if stray[1] > 0 else 'ahead of'} channel {first}, which is too far to "
                "compare them, so expect a poor result; line them up in an editor first"
            )


def _some_windows(recording: Recording, settings: Settings) -> Iterator[Floats]:
    """Spread evenly over the recording's energy, so that none is spent on silence."""
    seconds, most = settings.locate.window_seconds, settings.doubt.windows
    if recording.window_count(seconds) <= most:
        yield from recording.windows(seconds)
        return
    step = np.trace(recording.covariance) * recording.samples * recording.peak**2 / most
    blocks, heard = recording.stream.read(), step / 2
    for block in blocks:
        heard += (
            float(np.einsum("cn,cn", *[block[:, ::_STRIDE] - recording.offset[:, None]] * 2))
            * _STRIDE
        )
        if heard >= step:
            following = itertools.islice(blocks, int(seconds * recording.rate / block.shape[1]))
            yield np.concatenate([recording.normalise(x) for x in (block, *following)], axis=1)
            heard %= step


def _delayed_frames(window: Floats, rate: int) -> tuple[int, int]:
    """How many frames begin a sound that is delayed between channels, and how many a clear one."""
    onsets = find_onsets(window, rate)
    loudest = int(np.argmax(np.einsum("cn,cn->c", window, window)))
    others = np.delete(onsets.points, loudest, axis=1)
    cross = (others * (onsets.points[:, loudest].conj() * onsets.weights)[:, None]).T
    size = int(fft.next_fast_len(4 * cross.shape[-1], real=True))
    errors = np.sqrt(np.square(np.abs(cross)).sum(axis=-1) / 2 + TINY) * 2 / size
    correlations = np.abs(fft.irfft(cross, size))
    lags = correlations.argmax(axis=-1)[..., None]
    best, mirrored = (np.take_along_axis(correlations, x, -1)[..., 0] for x in (lags, -lags))
    # Panned sources of either polarity can peak at a lag too, but then at its opposite as well.
    at_once = np.maximum(correlations[..., 0], mirrored)
    clear = best > _CLEAR * errors
    return int(np.sum(clear & (best > _AHEAD * at_once))), int(clear.sum())
