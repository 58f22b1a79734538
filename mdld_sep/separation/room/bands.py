"""Separating at a low rate where little lies above it, as in speech."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import TINY, Floats
from mdld_sep.dsp.framing import hop_length, overlap_add
from mdld_sep.dsp.resampling import (
    frame_spectra,
    from_lowest_bins,
)
from mdld_sep.dsp.smoothing import smooth
from mdld_sep.networks.background import FRAME_MS

_LEAST_SAVING = 1.8  # in rate
AUDIBLE_HZ = 24_000
FAINT_TREBLE = 0.01  # of the energy; more, as from cymbals, needs the spatial filter
GUIDE_BAND = 0.55, 0.9  # the part of the low band that says whose the treble is
_FRAMES, _MARGIN_FRAMES = 128, 3  # at a time, since spectra at the full rate are large


@dataclass(frozen=True, eq=False)
class Lowered:
    signal: Floats  # (channels, samples) at the low rate
    rate: float
    hop: int
    low_hop: int  # the same time at the low rate


def lowered(signal: Floats, rate: int, highest_hz: float) -> Lowered:
    """Without ultrasound, and without a faint treble above `highest_hz`."""
    hop = hop_length(FRAME_MS, rate)
    for top_hz in (highest_hz, AUDIBLE_HZ):
        if hop < _LEAST_SAVING * (low_hop := hop_length(FRAME_MS, 2 * top_hz)):
            break
        # Channel by channel, since spectra at the full rate are large.
        low, energies = map(np.array, zip(*(_below(x, hop, low_hop) for x in signal), strict=True))
        treble, total = energies.sum(axis=0)
        if top_hz == AUDIBLE_HZ or treble <= FAINT_TREBLE * total:
            return Lowered(low, rate * low_hop / hop, hop, low_hop)
    return Lowered(signal, rate, hop, hop)


def raised(images: Floats, signal: Floats, low: Lowered) -> Floats:
    """(rows, channels, samples) at the signal's rate. The treble goes as the octave below."""
    if low.hop == low.low_hop:
        return images
    whole = np.zeros((len(images), *signal.shape), np.float32)
    # Silent rows are skipped, unless all are: then they must still share the treble.
    rows = np.flatnonzero(images.any(axis=(1, 2)) | (not images.any()))
    hop, low_hop = low.hop, low.low_hop
    for first in range(0, -(-signal.shape[1] // hop), _FRAMES):
        start, end = max(0, first - _MARGIN_FRAMES), first + _FRAMES + _MARGIN_FRAMES
        for number, channel in enumerate(signal[:, start * hop : end * hop]):
            some = images[rows, number, start * low_hop : end * low_hop]
            made = _with_treble(some, channel, hop, low_hop)[:, (first - start) * hop :]
            whole[rows, number, first * hop : (first + _FRAMES) * hop] = made[:, : _FRAMES * hop]
    return whole


def _below(channel: Floats, hop: int, low_hop: int) -> tuple[Floats, Floats]:
    """At the low rate; and its energy above that rate's band, and in all."""
    spectra = frame_spectra(channel, hop)
    energies = np.einsum("tb,tb->b", *[spectra.view(np.float32)] * 2)
    low = from_lowest_bins(spectra, low_hop)
    return low, np.array([energies[2 * low_hop :].sum(), energies.sum()])


def _with_treble(low: Floats, channel: Floats, hop: int, low_hop: int) -> Floats:
    """One channel's (rows, samples)."""
    left, parts = (
        frame_spectra(channel, hop),
        np.array([frame_spectra(row, low_hop) for row in low]),
    )
    guide = slice(*(int(share * low_hop) for share in GUIDE_BAND))
    power = np.square(np.abs(parts[..., guide])).sum(axis=-1, keepdims=True)
    shares = smooth(power, 0.3, 0) + np.float32(TINY)
    left[:, : low_hop + 1] -= parts.sum(axis=0)
    whole = left * (shares / shares.sum(axis=0))
    whole[..., : low_hop + 1] += parts
    return np.array([overlap_add(fft.irfft(x, overwrite_x=True), len(channel)) for x in whole])
