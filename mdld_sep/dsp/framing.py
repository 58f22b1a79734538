"""Overlapping windowed frames, which both transforms stand on."""

import functools

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats


def hop_length(frame_ms: float, rate: float) -> int:
    """Half a frame in samples: the nearest even length for which the FFT is fast."""
    quarter = max(2, round(frame_ms * rate / 4000))
    above: int = fft.next_fast_len(quarter, real=True)
    below: int = fft.prev_fast_len(quarter, real=True)
    return 2 * (above if above - quarter <= quarter - below else below)


def sine_window(hop: int) -> Floats:
    """The window of 2 * hop samples whose overlapping squares add up to 1."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


@functools.lru_cache(maxsize=32)
def window(hop: int, overlap_75: bool, dtype: np.dtype[np.floating]) -> Floats:
    """With twice the overlap a Hann window adds up too, and leaks less."""
    shape = sine_window(hop) ** 2 * (2 / 3) ** 0.5 if overlap_75 else sine_window(hop)
    return shape.astype(dtype)


def split_frames(signal: Floats, hop: int, overlap_75: bool = False) -> Floats:
    """Cut (..., samples) into windowed (..., frames, 2 * hop).

    Two frames cover each sample, or with `overlap_75` four: one more lies on either side of each.
    """
    return np.asarray(frame_views(signal, hop, overlap_75) * window(hop, overlap_75, signal.dtype))


def frame_views(signal: Floats, hop: int, overlap_75: bool) -> Floats:
    """The same before their window, which takes no memory for the overlap."""
    *leading, samples = signal.shape
    frames, extra = -(-samples // hop) + 1, hop // 2 * overlap_75
    padded, first = np.empty((*leading, (frames + 1) * hop + 2 * extra), signal.dtype), hop + extra
    padded[..., :first] = padded[..., first + samples :] = 0
    padded[..., first : first + samples] = signal
    views = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=-1)
    return np.asarray(views[..., :: hop - extra, :])


def overlap_add(frames: Floats, samples: int, overlap_75: bool = False) -> Floats:
    """Undo `split_frames`: (..., frames, 2 * hop) to (..., samples). Overwrites `frames`."""
    hop = frames.shape[-1] // 2
    frames *= window(hop, overlap_75, frames.dtype)
    if not overlap_75:
        return _joined(frames)[..., :samples]
    between = _joined(frames[..., ::2, :])[..., hop // 2 : hop // 2 + samples]
    return np.asarray(between + _joined(frames[..., 1::2, :])[..., :samples])


def gains_by_sample(gains: Floats, hop: int, samples: int) -> Floats:
    """What (frames,) gains on frames that overlap by 75% do to each sample."""
    quarters = np.square(window(hop, True, gains.dtype)).reshape(4, -1)
    covering = np.lib.stride_tricks.sliding_window_view(gains, 4)[:, ::-1]
    return np.asarray(covering @ quarters).ravel()[:samples]


def _joined(frames: Floats) -> Floats:
    hop = frames.shape[-1] // 2
    halves = frames[..., 1:, :hop] + frames[..., :-1, hop:]
    return halves.reshape(*halves.shape[:-2], halves.shape[-2] * hop)
