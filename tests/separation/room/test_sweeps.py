"""The arithmetic around the room network, and how much of it a segment gets."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from mdld_sep.directional import hermitian
from mdld_sep.dsp.stft import power_of
from mdld_sep.networks.loading import Networks
from mdld_sep.separation.room.learned import filters
from mdld_sep.separation.room.learned.restart import restart_if_confused
from mdld_sep.separation.room.learned.spectrum import (
    band_of,
    band_signals,
    cosine_transform,
    spectrum_of,
)
from mdld_sep.separation.room.learned.sweeps import refine_in_place, run_sweeps
from tests.helpers import ratio_db, voices

RATE = 16_000


def gaussian(*shape, seed=0):
    values = np.random.default_rng(seed).standard_normal((*shape, 2), np.float32)
    return values.view(np.complex64)[..., 0]


def test_a_band_is_moved_down_with_its_phase_between_the_channels():
    phases = 2 * np.pi * 2300 * np.arange(RATE) / RATE + np.array([[0], [1]])
    spectrum = spectrum_of(*cosine_transform(np.cos(phases)[None], RATE), False)
    low = np.fft.rfft(band_signals(spectrum.values, band_of(spectrum, 2000, 3000))[0])
    assert np.abs(low).argmax(axis=1).tolist() == [300, 300]
    assert np.angle(low[1, 300] / low[0, 300]) == pytest.approx(1, abs=0.01)


def test_the_adaptive_filter_solves_each_points_own_system():
    products = hermitian.outer_products(gaussian(2, 3, 24))
    weights, steady, local = np.abs(gaussian(3, 2, 2, 24, seed=1))
    covariances, points = filters.fit_covariances(products, weights)[0], gaussian(2, 3, 24, seed=2)
    total = np.einsum("bst,bsij->btij", steady, covariances.steady)
    total += np.einsum("bst,btsij->btij", local, np.repeat(covariances.local, 8, axis=1))
    expected = np.linalg.solve(total, points.swapaxes(1, 2)[..., None])[..., 0].swapaxes(1, 2)
    assert filters.solve_adaptive(covariances, steady, local, points) == pytest.approx(
        expected, abs=1e-4
    )


def test_a_local_covariance_follows_a_source_that_turns():
    points = gaussian(1, 1, 160) * np.float32([np.ones(160), np.repeat([1, -1], 80)])
    covariances = filters.fit_covariances(
        hermitian.outer_products(points), np.ones((1, 1, 160), "f")
    )[0]
    assert covariances.local[0, [0, -1], 0, 0, 1].real == pytest.approx([1, -1], abs=0.2)
    assert abs(covariances.steady[0, 0, 0, 1]) < 0.2


def test_more_frames_mend_an_echo_that_one_frame_cannot(monkeypatch):
    dry = gaussian(8, 2, 1, 600) * np.abs(gaussian(8, 2, 1, 600, seed=1)) ** 2
    true = dry * gaussian(8, 2, 2, 1, seed=2) + np.roll(dry, 1, -1) * gaussian(8, 2, 2, 1, seed=3)
    error = 0.3 * gaussian(8, 1, 2, 600, seed=4) * np.sqrt(power_of(true).min(1))[:, None, None]
    start = true + error * np.float32([1, -1])[:, None, None]

    def score():
        found = filters.multi_frame_filter(start, power_of(start))[0]
        assert ratio_db(true.sum(axis=1).view("f"), found.sum(axis=1).view("f")) > 50
        return ratio_db(true.view("f"), found.view("f"))

    several = score()
    monkeypatch.setattr(filters, "_STACKED_LAGS", (0,))
    assert several > score() + 3
    assert several > ratio_db(true.view("f"), start.view("f"))


@pytest.mark.parametrize(("rate", "samples"), [(8000, 1), (16_000, 700), (44_100, 9001)])
def test_the_sum_stays_at_any_rate_and_length(rate, samples):
    images = gaussian(3, 2, samples).real.copy()
    before = images.copy()
    refine_in_place(images, rate, False, Networks().room(), Networks().small("leads"))
    assert ratio_db(before.sum(axis=0), images.sum(axis=0)) > 70


def test_talkers_in_turns_get_few_sweeps_and_talkers_at_once_get_all():
    network, tracks = Networks().room(), np.float32(voices(3, 3, RATE))
    network = replace(network, sweeps=network.sweeps[:1] * 3, least_sweeps=1)
    in_turns = tracks * np.repeat(np.eye(3, dtype="f"), RATE, axis=1)
    for dry, count in ((in_turns, 1), (tracks, 3)):
        images = np.stack([dry, signal.lfilter([0, 1], 1, dry).astype("f")], axis=1)
        spectrum = spectrum_of(*cosine_transform(images, RATE), False)
        run_sweeps(spectrum, network)
        assert spectrum.visits.max() == count


@pytest.mark.parametrize("confused", ["lowpass", "highpass"])
def test_the_low_band_starts_anew_only_if_the_band_above_is_clearer(confused):
    in_turns = np.repeat(np.tile(np.eye(2), 2), RATE // 2, axis=1)[:, None]
    true = gaussian(2, 2, 2 * RATE).real * in_turns
    part = signal.sosfiltfilt(signal.butter(8, 950, confused, fs=RATE, output="sos"), true)
    start, step_hz = cosine_transform(np.float32(true - part + part.mean(axis=0)), RATE)
    spectrum, truth = spectrum_of(start.copy(), step_hz, False), cosine_transform(true, RATE)[0]
    restart_if_confused(spectrum)
    if confused == "lowpass":
        assert ratio_db(truth, spectrum.values) > ratio_db(truth, start) + 4
        assert ratio_db(start.sum(axis=0), spectrum.values.sum(axis=0)) > 100
    else:
        assert np.array_equal(spectrum.values, start)
