"""Separating at a low rate where little lies above it, as in speech."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Floats
from mdld_sep.room.methods import Splitter
from mdld_sep.transforms.framing import hop_length, overlap_add, split_frames
from mdld_sep.transforms.smoothing import smooth

_FRAME_MS = 32
_LEAST_SAVING = 1.8  # in rate
_FAINT_TREBLE = 0.01  # of a segment's energy; more, as from cymbals, needs the spatial filter
_AUDIBLE_HZ = 24_000
_GUIDE = 0.55, 0.9  # the part of the low band that says whose the treble is


def by_bands(splitter_at: Callable[[float], Splitter], rate: int, highest_hz: float) -> Splitter:
    """Ultrasound, and a faint treble above `highest_hz`, are shared as the octave below them is."""
    audible = functools.cache(lambda: _below(_AUDIBLE_HZ, splitter_at, rate, None))
    return _below(highest_hz, splitter_at, rate, audible)


def _below(
    highest_hz: float,
    splitter_at: Callable[[float], Splitter],
    rate: int,
    if_bright: Callable[[], Splitter] | None,
) -> Splitter:
    hop, low_hop = hop_length(_FRAME_MS, rate), hop_length(_FRAME_MS, 2 * highest_hz)
    if hop < _LEAST_SAVING * low_hop:
        return splitter_at(rate)
    low_splitter, guide = (
        splitter_at(rate * low_hop / hop),
        slice(*(int(x * low_hop) for x in _GUIDE)),
    )

    def split(signal: Floats) -> tuple[Floats, Floats]:
        spectra = fft.rfft(split_frames(signal, hop), overwrite_x=True)
        treble = spectra[..., low_hop:]
        is_bright = np.linalg.norm(treble) ** 2 > _FAINT_TREBLE * np.linalg.norm(spectra) ** 2
        if is_bright and if_bright:
            del spectra, treble
            return if_bright()(signal)
        samples = (spectra.shape[1] - 1) * low_hop
        low, heard = low_splitter(overlap_add(fft.irfft(spectra[..., : low_hop + 1]), samples))
        parts = fft.rfft(split_frames(low, low_hop), overwrite_x=True)
        power = np.square(np.abs(parts[..., guide])).sum(axis=-1, keepdims=True)
        shares = smooth(power, 0.3, 0) + np.float32(TINY)
        shares /= shares.sum(axis=0)
        spectra[..., : low_hop + 1] -= parts.sum(axis=0)  # what is left is shared
        images = np.empty((len(low), *signal.shape), np.float32)
        for image, part, share in zip(images, parts, shares, strict=True):
            whole = spectra * share
            whole[..., : low_hop + 1] += part
            image[:] = overlap_add(fft.irfft(whole, overwrite_x=True), signal.shape[1])
        return images, heard

    return split
