"""More voices than were recorded, each at more pitches and paces than it was recorded at.

Most training speakers said a few seconds once. Their mean pitch would then give them away, though
in life it changes from one sentence to the next.
"""

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.voices.bands import bin_powers, in_bands, voice_hop
from scripts.rooms.scenes import RATE

_BINS = voice_hop(RATE) + 1
_AUDIBLE, _KEPT_AROUND = 10**-2.2, 6  # of a voice's mean power; and frames of a pause
_FAINTEST = 1e-8
_ENVELOPE = fft.dct(np.eye(_BINS, dtype=np.float32), norm="ortho")[:, :30]  # up to 2 ms of cepstrum
_PACE_OCTAVES = 0.12


def spoken(voice: Floats) -> Floats:
    """(frames, bins) log powers, with long pauses cut out."""
    powers = bin_powers(voice, RATE, _BINS)
    powers /= powers.mean() + TINY
    near = np.convolve(powers.mean(axis=1) > _AUDIBLE, np.ones(2 * _KEPT_AROUND + 1), "same")
    return np.asarray(np.log(powers[near > 0] + _FAINTEST), np.float16)


def said(logs: Floats, frames: int, size: float, pitch: float, rng: np.random.Generator) -> Floats:
    """(frames, bands) powers from some place in what is `spoken`, at a random pace.

    All frequencies are `size` times as high, as from a smaller person, and the partials alone
    `pitch` times that.
    """
    step = size * 2 ** rng.normal(0, _PACE_OCTAVES)
    first = rng.uniform(0, max(len(logs) - frames * step, 0) or len(logs))
    chosen = (first + step * np.arange(frames)).astype(int)
    whole = logs.take(chosen, axis=0, mode="wrap").astype(np.float32)
    envelope = whole @ _ENVELOPE @ _ENVELOPE.T
    partials = _stretched(np.exp(whole - envelope), size * pitch)
    return in_bands(_stretched(np.exp(envelope), size) * partials, RATE)


def _stretched(powers: Floats, ratio: float) -> Floats:
    places = np.minimum(np.arange(_BINS) / ratio, _BINS - 1.001)
    below, share = places.astype(int), (places % 1).astype(np.float32)
    return np.asarray(powers[:, below] * (1 - share) + powers[:, below + 1] * share)
