"""Scores in windows, as museval gives them for MUSDB (BSS_EVAL v4).

The filters are those of the whole signal. Each window is cut out, and filtered on its own.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from mdld_sep.core.arrays import Complexes, Floats
from mdld_sep.core.progress import Progress
from mdld_sep.dsp.workers import Workers
from mdld_sep.scoring.blocks import Measures, decibels
from mdld_sep.scoring.correlations import TAPS, Correlations
from mdld_sep.scoring.projection import Projection
from mdld_sep.scoring.signals import Track, in_step

_FRAME_SAMPLES = 4096
_HOP = _FRAME_SAMPLES - TAPS


def window_measures(
    sides: tuple[Sequence[Track], Sequence[Track]],
    found: Correlations,
    pairs: list[tuple[int, int]],
    projections: tuple[list[Projection], Projection],
    shape: tuple[int, bool],
    workers: Workers,
    progress: Progress,
) -> Measures:
    """Each measure as (pairs, windows). `shape` is a window's samples, and whether ISR applies.

    A last partial window is left out, and one in which any signal is silent is NaN for all.
    """
    (references, estimates), (size, images) = sides, shape
    size, count = min(size, references[0].samples), len(references)
    own = [fft.rfft(each.filters, _FRAME_SAMPLES, axis=0) for each in projections[0]]
    every = fft.rfft(projections[1].filters, _FRAME_SAMPLES, axis=0)

    def work(parts: tuple[Floats, ...]) -> Floats:
        measured = np.full((4, len(pairs)), np.nan)
        if not all(part.any() for part in parts):
            return measured
        white = np.concatenate([w @ part for w, part in zip(found.whitening, parts, strict=False)])
        frames = np.pad(white, ((0, 0), (0, -size % _HOP))).reshape(len(white), -1, _HOP)
        spectra = np.ascontiguousarray(fft.rfft(frames, _FRAME_SAMPLES).transpose(2, 1, 0))
        for number, (r, e) in enumerate(pairs):
            true, made = (
                np.pad(x.astype(float), ((0, 0), (0, TAPS)))
                for x in (parts[r], parts[count + number])
            )
            target = _filtered(spectra[..., found.rows[r]] @ own[number], size)
            explained = _filtered(spectra @ every[..., found.columns[e]], size)
            wanted = true if images else target
            signals = [wanted, true, target, explained]
            errors = [
                made - wanted,
                target - true,
                (explained - target) * (count > 1),
                made - explained,
            ]
            measured[:, number] = decibels(
                *(np.square(x).sum(axis=(1, 2)) for x in (signals, errors))
            )
        return measured

    tracks, windows = [*references, *(estimates[e] for _, e in pairs)], []
    for measured in workers.map(work, (x for x in in_step(tracks, size) if x[0].shape[1] == size)):
        windows.append(measured)
        progress(len(windows) * size / references[0].samples)
    measures = dict(zip(("sdr", "isr", "sir", "sar"), np.stack(windows, axis=-1), strict=True))
    return {key: values for key, values in measures.items() if images or key != "isr"}


def _filtered(spectra: Complexes, samples: int) -> Floats:
    """Overlap-add (bins, frames, channels) to (channels, samples + TAPS)."""
    frames = fft.irfft(spectra.transpose(2, 1, 0), _FRAME_SAMPLES)
    signal = np.zeros((len(frames), frames.shape[1] + 1, _HOP))
    signal[:, :-1] = frames[..., :_HOP]
    signal[:, 1:, :TAPS] += frames[..., _HOP:]
    return signal.reshape(len(frames), -1)[:, : samples + TAPS]
