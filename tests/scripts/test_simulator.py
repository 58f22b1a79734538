"""The room simulator against acoustics: geometry, Eyring's decay, and a diffuse field."""

import numpy as np
import pytest
from scipy import signal

from scripts.rooms.conversation import conversation, moved
from scripts.rooms.responses import Room, from_all_round, response, responses_along

RATE = 16_000
MICROPHONES = np.array([[2.0, 2, 1.2], [2.3, 2, 1.2]])
ROOM = Room(np.array([6, 5, 3.0]), 0.4, MICROPHONES, np.array([[1.0, 0, 0], [-1, 0, 0]]))
SOURCE = np.array([3.0, 2, 1.2])


def direct_energy(taps):
    peaks = np.abs(taps).argmax(axis=1)
    return np.array([np.sum(x[at - 12 : at + 12] ** 2) for x, at in zip(taps, peaks, strict=True)])


def test_the_direct_sound_has_its_delay_and_falls_with_distance():
    taps = response(ROOM, SOURCE, RATE, np.random.default_rng(0))
    assert -np.diff(np.abs(taps).argmax(axis=1))[0] == pytest.approx(0.3 / 343 * RATE, abs=1)
    assert np.divide(*direct_energy(taps)) == pytest.approx(0.7**2, rel=0.05)


def test_the_tail_decays_in_the_time_asked_for():
    taps = response(ROOM, SOURCE, RATE, np.random.default_rng(0))[0]
    left = 10 * np.log10(np.cumsum(taps[::-1] ** 2)[::-1])
    assert 60 * 0.15 / (left[RATE // 20] - left[RATE // 5]) == pytest.approx(0.4, rel=0.1)


def test_a_cardioid_is_deaf_behind_and_a_talker_duller_behind():
    room = Room(ROOM.size, 0.2, MICROPHONES, ROOM.facing, "cardioid", directivity=3, pressure=0.5)
    facings = np.array([[-1.0, 0, 0], [1, 0, 0]])
    toward, away = responses_along(room, np.array([SOURCE, SOURCE]), facings, RATE, 0)
    assert np.abs(toward[1, :50]).max() < 0.02 * np.abs(toward[0]).max()
    assert 0.12 < direct_energy(away)[0] / direct_energy(toward)[0] < 0.4


def test_noise_from_all_round_has_the_coherence_of_a_diffuse_field():
    rng = np.random.default_rng(0)
    fields = [from_all_round(ROOM, rng.standard_normal(RATE), RATE, rng) for _ in range(40)]
    left, right = np.hstack(fields)
    hertz, cross = signal.csd(left, right, RATE, nperseg=256)
    coherence = cross.real / signal.welch(left, RATE, nperseg=256)[1]
    assert np.abs(coherence - np.sinc(2 * hertz * 0.3 / 343))[2:].mean() < 0.06


def test_a_moving_source_is_each_response_in_turn():
    rng = np.random.default_rng(0)
    track, responses = (
        conversation([rng.normal(size=RATE)], 8 * RATE, rng)[0],
        rng.random((2, 1, 9)),
    )
    first = np.arange(len(track)) < 3 * RATE
    expected = np.convolve(track * first, responses[0, 0]) + np.convolve(
        track * ~first, responses[1, 0]
    )
    assert moved(track, responses, 1.0 - first)[0] == pytest.approx(
        expected[: len(track)], abs=1e-3
    )
