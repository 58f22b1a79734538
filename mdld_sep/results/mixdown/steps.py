"""What the mixer hears of a stem, in steps of 50 ms."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from mdld_sep.core.arrays import TINY, Floats, Masks
from mdld_sep.dsp.resampling import resampled
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.recording import Stream

STEP_SECONDS = 0.05
_RATE, _STEP = 8000, 400
_PITCH_LAGS = slice(_RATE // 500, _RATE // 70)
_LEAST_PERIODICITY = 0.6
_RUMBLE = signal.butter(2, 120, "highpass", fs=_RATE, output="sos")  # a breath's wind is below


@dataclass(frozen=True, eq=False)
class Steps:
    powers: Floats  # (steps,)
    voiced: Masks  # (steps,): as a laugh or a "mm-hm" is, and a breath is not


def steps_of(stem: Stream, channel: int, count: int) -> Steps:
    """Exactly `count` of them."""
    low = resampled((block[channel, None] for block in stem.read()), stem.rate, _RATE, 1)
    powers, voiced, done = np.zeros(count), np.zeros(count, bool), 0
    state = np.zeros((len(_RUMBLE), 2))
    for block in resized(low, 200 * _STEP):
        clean, state = signal.sosfilt(_RUMBLE, block[0].astype(float), zi=state)
        frames = np.pad(clean, (0, -len(clean) % _STEP)).reshape(-1, _STEP)[: count - done]
        products = fft.irfft(np.square(np.abs(fft.rfft(frames, 2 * _STEP))))[:, :_STEP]
        unbiased = (products / (1 - np.arange(_STEP) / _STEP))[:, _PITCH_LAGS]
        own = slice(done, done := done + len(frames))
        powers[own] = products[:, 0] / _STEP
        voiced[own] = unbiased.max(axis=1) > _LEAST_PERIODICITY * products[:, 0] + TINY**2
    return Steps(powers, voiced)
