"""What a studio does to a track. Each takes and gives mono (samples,)."""

import numpy as np
from scipy import fft, ndimage, signal

from mdld_sep.core.arrays import Floats


def with_echoes(track: Floats, decibels: float, rate: int, rng: np.random.Generator) -> Floats:
    """`track` plus a decaying tail at this level."""
    time = np.arange(rate // 2) / rate
    tail = rng.normal(size=len(time)) * np.exp(-time / rng.uniform(0.01, 0.1))
    tail *= 10 ** (decibels / 20) / np.linalg.norm(tail)
    size = fft.next_fast_len(len(track) + len(tail), real=True)
    echoes: Floats = fft.irfft(fft.rfft(track, size) * fft.rfft(tail, size), size)[: len(track)]
    return track + echoes


def overdriven(track: Floats, rate: int, rng: np.random.Generator) -> Floats:
    """Through a clipping amplifier and its loudspeaker."""
    drive, bias = 10 ** rng.uniform(-0.4, 1.2) / (track.std() + 1e-9), rng.uniform(0, 0.4)
    cabinet = signal.butter(2, [70, rng.uniform(2500, 7000)], "bandpass", fs=rate, output="sos")
    return np.asarray(signal.sosfilt(cabinet, np.tanh(drive * track + bias) - np.tanh(bias)))


def compressed(track: Floats, rate: int, rng: np.random.Generator) -> Floats:
    power = ndimage.uniform_filter1d(
        np.square(track, dtype=float), int(rng.uniform(0.02, 0.1) * rate)
    )
    excess = np.maximum(power / (power.mean() * rng.uniform(0.03, 0.5) + 1e-20), 1)
    return np.asarray(track * excess ** -rng.uniform(0.2, 0.42))


def doubled(track: Floats, rate: int, rng: np.random.Generator) -> Floats:
    """The same part played again: a little late, and drifting in time and so in pitch."""
    samples = np.arange(len(track))
    knots = np.linspace(0, len(track), 2 + 3 * len(track) // rate)
    lag = np.interp(samples, knots, rng.uniform(0.01, 0.016, len(knots))) * rate
    return np.asarray(np.interp(samples - lag, samples, track, left=0))
