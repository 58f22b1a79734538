"""Separating at a low rate where little lies above it, as in speech."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import fft

from mdld_sep.arrays import TINY, Complexes, Floats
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

    def spectra_of(signal: Floats, hop: int) -> Complexes:
        return np.asarray(fft.rfft(split_frames(signal, hop), overwrite_x=True))

    def lowered(channel: Floats) -> tuple[Floats, Floats]:
        """At the low rate; and its energy above that rate's band, and in all."""
        spectra = spectra_of(channel, hop)
        energies = np.einsum("tb,tb->b", *[spectra.view(np.float32)] * 2)
        low = overlap_add(fft.irfft(spectra[:, : low_hop + 1]), (len(spectra) - 1) * low_hop)
        return low, np.array([energies[2 * low_hop :].sum(), energies.sum()])

    def raised(channel: Floats, low: Floats) -> Floats:
        """(rows, samples) from the same at the low rate. What they leave of it is shared."""
        left, parts = spectra_of(channel, hop), spectra_of(low, low_hop)
        power = np.square(np.abs(parts[..., guide])).sum(axis=-1, keepdims=True)
        shares = smooth(power, 0.3, 0) + np.float32(TINY)
        left[:, : low_hop + 1] -= parts.sum(axis=0)
        whole = left * (shares / shares.sum(axis=0))
        whole[..., : low_hop + 1] += parts
        return overlap_add(fft.irfft(whole, overwrite_x=True), len(channel))

    def split(signal: Floats) -> tuple[Floats, Floats]:
        """Channel by channel, since spectra at the full rate are large."""
        mixture, energies = map(np.array, zip(*map(lowered, signal), strict=True))
        treble, total = energies.sum(axis=0)
        if if_bright and treble > _FAINT_TREBLE * total:
            return if_bright()(signal)
        low, heard = low_splitter(mixture)
        images = np.empty((len(low), *signal.shape), np.float32)
        for number, channel in enumerate(signal):
            images[:, number] = raised(channel, low[:, number])
        return images, heard

    return split
