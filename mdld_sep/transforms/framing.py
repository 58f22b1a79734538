"""Half-overlapping sine-windowed frames, which both transforms stand on."""

import numpy as np
from scipy import fft

from mdld_sep.arrays import Floats


def hop_length(frame_ms: float, rate: float) -> int:
    """Half a frame in samples: the nearest even length for which the FFT is fast."""
    quarter = max(2, round(frame_ms * rate / 4000))
    above: int = fft.next_fast_len(quarter, real=True)
    below: int = fft.prev_fast_len(quarter, real=True)
    return 2 * (above if above - quarter <= quarter - below else below)


def sine_window(hop: int) -> Floats:
    """The window of 2 * hop samples whose overlapping squares add up to 1."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


def split_frames(signal: Floats, hop: int) -> Floats:
    """Cut (..., samples) into windowed (..., frames, 2 * hop); two frames cover each sample."""
    *leading, samples = signal.shape
    frames = -(-samples // hop) + 1
    padded = np.zeros((*leading, (frames + 1) * hop), signal.dtype)
    padded[..., hop : hop + samples] = signal
    views = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
    return np.asarray(views * sine_window(hop).astype(signal.dtype))


def overlap_add(frames: Floats, samples: int) -> Floats:
    """Undo `split_frames`: (..., frames, 2 * hop) to (..., samples). Overwrites `frames`."""
    hop = frames.shape[-1] // 2
    frames *= sine_window(hop).astype(frames.dtype)
    halves = frames[..., 1:, :hop] + frames[..., :-1, hop:]
    return halves.reshape(*halves.shape[:-2], halves.shape[-2] * hop)[..., :samples]
