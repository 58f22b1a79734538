"""Separators from PyPI that are built for rooms, and the filter that knows the true images.

Each takes (samples, channels), a count and a frame length, and gives (sources, samples, channels).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyroomacoustics
from scipy import signal
from ssspy.bss.cacgmm import CACGMM

from mdld_sep.core.arrays import Complexes, Floats

Framing = tuple[int, int]  # a frame and a hop, in samples
Peer = Callable[[Floats, int, Framing], Floats]


def _spectra(audio: Floats, framing: Framing) -> Any:
    """(..., samples, channels) to (..., channels, bins, frames)."""
    rows = audio.swapaxes(-1, -2).astype(float)
    return signal.stft(rows, nperseg=framing[0], noverlap=framing[0] - framing[1])[2]


def _images(spectra: Any, framing: Framing, samples: int) -> Floats:
    signals = signal.istft(spectra, nperseg=framing[0], noverlap=framing[0] - framing[1])[1]
    return np.asarray(signals[..., :samples].swapaxes(1, 2))


def _seed() -> None:
    np.random.seed(0)  # noqa: NPY002 - pyroomacoustics takes no generator


def cacgmm(audio: Floats, sources: int, framing: Framing) -> Floats:
    spectra = _spectra(audio, framing)
    model = CACGMM(n_sources=sources, record_loss=False, rng=np.random.default_rng(0))
    model(spectra, n_iter=50)
    return _images(model.posterior[:, None] * spectra, framing, len(audio))


def fastmnmf2(audio: Floats, sources: int, framing: Framing) -> Floats:
    _seed()
    found = pyroomacoustics.bss.fastmnmf2(_spectra(audio, framing).T, sources, 100, mic_index="all")
    return _images(found.transpose(3, 0, 2, 1), framing, len(audio))


def _projected_back(spectra: Complexes, found: Complexes) -> Complexes:
    """From (frames, bins, channels) and (frames, bins, sources), by least squares."""
    mixing = np.linalg.pinv(found.swapaxes(0, 1)) @ spectra.swapaxes(0, 1)
    return np.asarray(np.einsum("bsc,tbs->scbt", mixing, found))


def auxiva(audio: Floats, sources: int, framing: Framing) -> Floats:
    spectra = _spectra(audio, framing).T
    found = pyroomacoustics.bss.auxiva(spectra, sources, 50)
    return _images(_projected_back(spectra, found), framing, len(audio))


def ilrma(audio: Floats, sources: int, framing: Framing) -> Floats:
    _seed()
    spectra = _spectra(audio, framing).T
    found = pyroomacoustics.bss.ilrma(spectra, sources, 100)
    return _images(_projected_back(spectra, found), framing, len(audio))


def peers_for(channels: int, sources: int) -> dict[str, Peer]:
    """AuxIVA needs as many microphones as sources, and ILRMA exactly as many."""
    found: dict[str, Peer] = {"cACGMM": cacgmm, "FastMNMF2": fastmnmf2}
    if channels >= sources:
        found["AuxIVA"] = auxiva
    return found | ({"ILRMA": ilrma} if channels == sources else {})


def oracle(audio: Floats, images: Floats, framing: Framing) -> Floats:
    """The full-rank Wiener filter with each image's own variances and spatial covariance."""
    true = _spectra(images, framing)
    variances = np.square(np.abs(true)).mean(axis=1) + 1e-20
    covariances = np.einsum("sibt,sjbt->sbij", true, true.conj())
    covariances /= variances.sum(axis=2)[..., None, None]
    covariances += 1e-6 * np.eye(audio.shape[1])
    total = np.einsum("sbt,sbij->btij", variances, covariances)
    solved = np.linalg.solve(total, _spectra(audio, framing).transpose(1, 2, 0)[..., None])[..., 0]
    found = np.einsum("sbij,btj->sibt", covariances, solved) * variances[:, None]
    return _images(found, framing, len(audio))
