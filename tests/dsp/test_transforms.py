import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdld_sep.dsp.framing import gains_by_sample
from mdld_sep.dsp.mdct import imdct, mdct
from mdld_sep.dsp.stft import istft, istft_by_bin, stft, stft_by_bin


@given(st.integers(1, 3000), st.integers(2, 200).map(lambda n: 2 * n))
def test_both_transforms_reconstruct_any_length(samples, hop):
    signal = np.random.default_rng(samples).standard_normal((2, samples))
    np.testing.assert_allclose(imdct(mdct(signal, hop), samples), signal, atol=1e-12)
    np.testing.assert_allclose(istft(stft(signal, hop), hop, samples), signal, atol=1e-12)


def test_a_frame_of_each_matches_the_textbook_sum():
    hop, signal = 8, np.random.default_rng(0).standard_normal(40)
    n, k = np.arange(2 * hop), np.arange(hop + 1)[:, None]
    frame = signal[hop : 3 * hop] * np.sin(np.pi * (n + 0.5) / (2 * hop))
    cosines = np.sqrt(2 / hop) * np.cos(np.pi / hop * (n + 0.5 + hop / 2) * (k[:-1] + 0.5))
    assert mdct(signal, hop)[2] == pytest.approx(cosines @ frame)
    real, imaginary = stft(signal, hop)[:, 2]
    assert real + 1j * imaginary == pytest.approx(np.exp(-1j * np.pi * n * k / hop) @ frame)


@pytest.mark.parametrize("samples", [1, 63, 64, 1000])
def test_dense_frames_are_hann_frames_and_invert(samples):
    audio = np.random.default_rng(0).standard_normal((2, samples))
    spectra = stft_by_bin(audio, 32, overlap_75=True)
    assert istft_by_bin(spectra, 32, samples, overlap_75=True) == pytest.approx(audio)
    hann = np.sin(np.pi * (np.arange(64) + 0.5) / 64) ** 2 * (2 / 3) ** 0.5
    assert spectra[:, 0, 3] == pytest.approx(np.fft.rfft(hann * np.pad(audio[0], (0, 64))[:64]))


def test_gains_on_frames_are_gains_on_samples():
    rng = np.random.default_rng(0)
    audio = rng.standard_normal(1001)
    spectra = stft_by_bin(audio, 32, overlap_75=True)
    gains = rng.random(spectra.shape[1])
    changed = istft_by_bin(spectra * gains, 32, len(audio), overlap_75=True)
    assert changed == pytest.approx(audio * gains_by_sample(gains, 32, len(audio)))
