"""The filter bank of the VAD and the embedding. Their weights depend on every number here."""

import functools

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Floats
from mdld_sep.dsp.filter_banks import averaging, triangles
from mdld_sep.dsp.framing import hop_length
from mdld_sep.dsp.stft import bin_hertz

FRAME_MS = 32  # they lie half of it apart
# As on the mel scale: narrow bands show the pitch, and wide ones above them the formants.
BAND_HZ = np.concatenate([np.arange(2, 32) * 31.25, np.geomspace(1000, 7400, 50)])
_FRAMES = 256  # at a time, which then stay in cache


def voice_hop(rate: float) -> int:
    return hop_length(FRAME_MS, rate)


def band_powers(signal: Floats, rate: float) -> Floats:
    """(frames, bands) of (samples,), with a frame for each hop begun, centred on that hop."""
    return in_bands(bin_powers(signal, rate), rate)


def bin_powers(signal: Floats, rate: float, bins: int | None = None) -> Floats:
    """(frames, bins) in those frames; by default as far up as the bands reach."""
    hop = voice_hop(rate)
    padded = np.pad(signal.astype(np.float32), (hop // 2, hop // 2 + -len(signal) % hop))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop]
    window, bank = _analysis(hop, rate)
    parts = (frames[x : x + _FRAMES] * window for x in range(0, len(frames), _FRAMES))
    return np.vstack([np.abs(fft.rfft(x)[:, : bins or len(bank)]) ** 2 for x in parts])


def in_bands(powers: Floats, rate: float) -> Floats:
    """(frames, bins) to (frames, bands)."""
    bank = _analysis(voice_hop(rate), rate)[1]
    return np.asarray(powers[:, : len(bank)] @ bank)


@functools.lru_cache(maxsize=8)
def _analysis(hop: int, rate: float) -> tuple[Floats, Floats]:
    """A Hann window, and (bins, bands) triangles that each take a mean."""
    hertz = bin_hertz(hop + 1, hop, rate)
    hertz = hertz[hertz <= BAND_HZ[-1]]
    window = np.hanning(2 * hop + 2)[1:-1] / hop
    return window.astype("f"), averaging(triangles(BAND_HZ, hertz)).T.astype("f")
