"""The one pass of the block engine: all correlations that BSS_EVAL needs, by block FFTs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Complexes, Floats
from mdld_sep.core.progress import Progress
from mdld_sep.dsp.streaming import with_margins
from mdld_sep.dsp.workers import Workers
from mdld_sep.scoring.signals import Track, in_step

TAPS = 512  # of BSS_EVAL's allowed distortion
TOO_CLEAN = 1e-14  # an image's weakest share of energy; 32-bit floats round below this
ROUNDING = 1e-9
_FRAME_SAMPLES = 4096
_HOP = _FRAME_SAMPLES - TAPS
_VALUES_PER_TASK = 1 << 21  # of all channels, in one task


@dataclass(frozen=True, eq=False)
class Correlations:
    """The references are whitened to K channels in all; the estimates have E."""

    among: Floats  # (TAPS, K, K): Σ x_a(t) x_b(t + lag)
    across: Floats  # (TAPS, K, E): Σ x_a(t) y_e(t + lag)
    whitening: list[Floats]  # for each reference, (its own of the K, channels)
    rows: list[slice]  # each reference's among the K
    columns: list[slice]  # each estimate's among the E
    reference_energies: Floats
    estimate_energies: Floats

    def plain(self, reference: int, estimate: int) -> float:
        """The inner product of two signals of one layout, as they were given."""
        whitened = self.across[0, self.rows[reference], self.columns[estimate]]
        return float(np.sum(np.linalg.pinv(self.whitening[reference]).T * whitened))


def whitenings(references: Sequence[Track]) -> list[Floats]:
    """Reduce each reference to the channels that it spans, at equal energy.

    The rounding noise of 16 or 24 bits counts as a channel, as it does in mir_eval. That of
    floats cannot be told from an exactly panned source.
    """
    axes = [np.linalg.eigh(track.products) for track in references]
    exact = any(values[0] <= TOO_CLEAN * values.sum() for values, _ in axes)
    kept = [values > ROUNDING * exact * values.sum() for values, _ in axes]
    return [(v[:, k] / np.sqrt(e[k])).T for (e, v), k in zip(axes, kept, strict=True)]


def _slices(sizes: list[int]) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def correlate(
    references: Sequence[Track],
    estimates: Sequence[Track],
    workers: Workers,
    progress: Progress,
) -> Correlations:
    """All tracks have one length."""
    whitening, tracks = whitenings(references), [*references, *estimates]
    rows, given = _slices([len(x) for x in whitening]), _slices([x.channels for x in tracks])
    spanned, first = rows[-1].stop, given[len(references)].start
    size = _HOP * max(8, _VALUES_PER_TASK // (given[-1].stop * _HOP))

    def work(piece: tuple[Floats, slice]) -> tuple[Complexes, Floats, int]:
        signal, core = piece[0][:, piece[1].start :], piece[0][:, piece[1]]
        frames = -(-core.shape[1] // _HOP)
        padded = np.zeros((spanned + len(signal) - first, frames * _HOP + TAPS))
        for matrix, row, channels in zip(whitening, rows, given, strict=False):
            padded[row, : signal.shape[1]] = matrix @ signal[channels]
        padded[spanned:, : signal.shape[1]] = signal[first:]
        late = fft.rfft(
            np.lib.stride_tricks.sliding_window_view(padded, _FRAME_SAMPLES, 1)[:, ::_HOP]
        )
        early = fft.rfft(
            padded[:spanned, : frames * _HOP].reshape(spanned, frames, _HOP), _FRAME_SAMPLES
        )
        cross = np.conjugate(early.transpose(2, 0, 1), order="C") @ late.transpose(2, 1, 0).copy()
        return cross, np.einsum("cn,cn->c", core, core, dtype=float), core.shape[1]

    stacked = (np.concatenate(parts) for parts in in_step(tracks, size))
    spectra, powers, done = np.zeros((), complex), np.zeros(given[-1].stop), 0
    for cross, energies, samples in workers.map(work, with_margins(stacked, size, TAPS)):
        spectra, powers, done = spectra + cross, powers + energies, done + samples
        progress(done / tracks[0].samples)
    lags = fft.irfft(spectra, axis=0)[:TAPS]
    totals = np.array([powers[channels].sum() for channels in given])
    columns = _slices([track.channels for track in estimates])
    split = totals[: len(references)], totals[len(references) :]
    return Correlations(lags[..., :spanned], lags[..., spanned:], whitening, rows, columns, *split)
