"""Two separators from PyPI, as the speed benchmark runs them. Both are built for rooms."""

import numpy as np
import pyroomacoustics
from scipy import signal
from ssspy.bss.cacgmm import CACGMM

from scripts.benchmarks.data import Mixture

_FRAME = 1024


def fastmnmf2(mixture: Mixture) -> object:
    spectra = signal.stft(mixture.audio.T, nperseg=_FRAME)[2]
    sources = pyroomacoustics.bss.fastmnmf2(spectra.T, n_src=len(mixture.sources), n_iter=100)
    return signal.istft(sources.T, nperseg=_FRAME)[1]


def cacgmm(mixture: Mixture) -> object:
    spectra = signal.stft(mixture.audio.T.astype(float), nperseg=_FRAME)[2]
    model = CACGMM(n_sources=len(mixture.sources), record_loss=False, rng=np.random.default_rng(0))
    return signal.istft(model(spectra, n_iter=50), nperseg=_FRAME)[1]
