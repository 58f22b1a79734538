"""What a source's partials say of each other, on tones whose right answer is known."""

import numpy as np
import pytest

from mdld_sep.separation.room.learned import harmonics

BINS, BIN_HZ = 128, 7.8125  # frames of 128 ms, up to 1 kHz


def spectrum(*hertz):
    """(bins,) of one frame of these tones."""
    time = np.arange(2 * BINS) / (2 * BINS * BIN_HZ)
    wave = sum(np.cos(2 * np.pi * each * time + each) for each in hertz) * np.hanning(2 * BINS)
    return np.fft.rfft(wave)[:BINS].astype(np.complex64)


def at(values, *hertz):
    return values[np.rint(np.array(hertz) / BIN_HZ).astype(int)]


def test_squaring_gives_the_sum_and_difference_tones_and_none_that_fold_back():
    power = harmonics.regenerated(spectrum(250, 625)[:, None, None, None], np.square).ravel()
    difference, double, total, folded, first = at(power, 375, 500, 875, 750, 250)
    assert [double / difference, total / difference] == pytest.approx([0.25, 1], abs=0.01)
    assert max(folded, first) < 1e-4 * difference  # twice 625 Hz would fold back to 750


def test_a_comb_has_a_tooth_at_a_missing_partial():
    level = np.abs(spectrum(125, 250, 500, 625, 750, 875)) ** 0.5
    comb = harmonics.pitch_combs((level - level.mean())[:, None, None], BIN_HZ).ravel()
    assert at(comb, 375) > 0.7
    assert at(comb, 312, 437).max() < -0.7


def test_a_frame_recalls_its_like_and_not_itself(monkeypatch):
    monkeypatch.setattr(harmonics, "_RECALLED_FRAMES", 10)
    peaks = np.eye(30, dtype=np.float32)[:, None, :20].copy()
    peaks[:4, 0, 0], peaks[:4, 0, 7], peaks[:4, 0, 15] = [1, 1, 1, 0], [1, 1, 1, 1], [1, 1, 1, -1]
    peaks[7, 0, 7] = peaks[15, 0, 15] = 0
    assert harmonics.recalled(peaks)[:4, 0, 0] == pytest.approx([1, 1, 1, 1], abs=0.02)


def test_each_source_is_set_against_the_others_by_their_shares():
    values, masks = np.array([[1.0, 2, 6]]), np.array([[0.18, 0.59, 0.19]])
    assert harmonics.against_others(values, masks)[0, 0] == pytest.approx(1 - 3, abs=1e-4)


@pytest.mark.parametrize("gain", [1e-4, 1, 1e3])
def test_a_partial_that_went_to_the_wrong_source_is_claimed_back(gain):
    low, high = spectrum(140, 280, 560, 700, 840), spectrum(235, 470, 705, 940) + spectrum(420)
    spectra = np.tile(np.array([low, high]).T[..., None, None], (1, 1, 2, 8)) * np.float32(gain)
    power = np.square(np.abs(spectra)).sum(axis=2) + np.float32(1e-3 * gain**2)
    maps = harmonics.harmonic_maps(spectra, power, power / power.sum(1, keepdims=True), BIN_HZ)
    assert tuple(maps) == harmonics.HARMONIC_MAPS
    maps = list(maps.values())
    squared, combs = (at(each, 420)[0, :, 0] for each in maps[3:5])
    assert min(squared[0], combs[0]) > 0.5
    assert max(squared[1], combs[1]) < -0.5
