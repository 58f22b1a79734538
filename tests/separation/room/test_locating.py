import re

import numpy as np
import pytest

from mdld_sep import RoomModel, SeparationWarning, fit, load_settings, separate
from mdld_sep.core.errors import collect_warnings
from mdld_sep.recording.microphones import levelling_gains
from mdld_sep.separation.room.tracking.joining import Odds, group_places
from tests.helpers import (
    ANGLES,
    DELAYS,
    RATE,
    image_sdrs,
    in_a_room,
    pan,
    ratio_db,
    spread,
    voices,
    worst_angle,
)


def test_a_room_is_told_counted_and_located_from_the_first_microphones_side(room_images):
    model = fit(room_images.sum(axis=0), RATE)
    assert isinstance(model, RoomModel)
    assert model.delays_ms[:, 1] * RATE / 1000 == pytest.approx(DELAYS, abs=0.1)
    assert model.means == pytest.approx(np.full((3, 2), 0.5**0.5), abs=0.05)
    assert model.weights.sum() == pytest.approx(1)
    assert model.concentrations.shape == (3,)


@pytest.mark.parametrize(("angles", "delay"), [(ANGLES, 9), ((20, 60, 130), -2.4), (ANGLES, 60)])
def test_a_channel_that_is_merely_delayed_separates_as_well_as_a_panned_mix(angles, delay):
    tracks = np.pad(voices(3, 4), ((0, 0), (100, 100)))
    images = tracks[:, :, None] * pan(angles)[:, None]
    panned = image_sdrs(images, separate(images.sum(axis=0), RATE).sources).mean()
    turns = np.exp(-2j * np.pi * delay * np.fft.rfftfreq(tracks.shape[1]))
    images[..., 1] = np.fft.irfft(np.fft.rfft(images[..., 1]) * turns)
    result = separate(images.sum(axis=0), RATE)
    assert result.model.delays_ms[:, 1] * RATE / 1000 == pytest.approx([delay] * 3, abs=0.01)
    assert worst_angle(result.model.means, pan(angles)) < 0.3
    assert image_sdrs(images, result.sources).mean() > panned - 1
    masked = separate(images.sum(axis=0), RATE, model=result.model, method="soft").sources
    assert image_sdrs(images, masked).mean() > 8


def test_an_array_gives_each_delay():
    delays = np.array([[2, 4, 7], [0, 1, 0], [-3, -5, -9]])
    model = fit(in_a_room(voices(3, 6), delays).sum(axis=0), RATE)
    assert model.delays_ms[:, 1:] * RATE / 1000 == pytest.approx(delays, abs=0.15)


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1, 1), (1, -1, 1, -1)])
def test_a_microphone_wired_in_reverse_changes_nothing_else(signs):
    delays = np.array([[7, 4, 2], [0, 1, -2], [-9, -5, -3]])[:, : len(signs) - 1]
    images = in_a_room(voices(3, 5), delays)
    plain, turned = (separate(images.sum(0) * x, RATE, method="wiener") for x in (1, signs))
    assert sorted(turned.model.delays_ms[:, 1] * RATE / 1000) == pytest.approx([-9, 0, 7], abs=0.15)
    assert turned.model.means == pytest.approx(plain.model.means * signs, abs=1e-3)
    assert ratio_db(plain.sources * signs, turned.sources) > 40


def test_a_quiet_microphone_is_heard_and_a_hissing_one_is_not():
    audio = in_a_room(voices(3, 6), np.outer(DELAYS, [1, 0])).sum(axis=0) * [1, 0.03, 0]
    audio[:, 2] = np.random.default_rng(0).standard_normal(len(audio)) * audio.std() / 300
    model = fit(audio[:, :2], RATE)
    assert model.delays_ms[:, 1] * RATE / 1000 == pytest.approx(DELAYS, abs=0.15)
    assert model.means[:, 1] == pytest.approx([0.03] * 3, rel=0.15)
    assert levelling_gains(audio.T, RATE, 0) == pytest.approx([1, 1 / 0.03, 1], rel=0.1)


def test_a_dropout_is_no_talker():
    audio = in_a_room(voices(3, 8), DELAYS).sum(axis=0)
    audio[2 * RATE : 4 * RATE, 1] = 0
    with pytest.warns(SeparationWarning, match="channel 2 is dead from 0:02.0 to 0:04.0"):
        model = fit(audio, RATE)
    assert model.delays_ms[:, 1] * RATE / 1000 == pytest.approx(DELAYS, abs=0.15)
    assert model.means == pytest.approx(np.full((3, 2), 0.5**0.5), abs=0.05)


@pytest.mark.parametrize(("seconds", "words"), [(0.1, "10[01] ms behind"), (-1, "ms ahead of")])
def test_channels_that_are_out_of_step_are_named(room_images, seconds, words):
    audio = room_images.sum(axis=0)
    audio[:, 1] = np.roll(audio[:, 1], round(seconds * RATE))
    with collect_warnings() as warnings:
        fit(audio, RATE)
    assert re.search(f"channel 2 is about .*{words} channel 1", warnings[0])


@pytest.mark.parametrize("channels", [2, 4, 8])
def test_panned_sources_of_either_polarity_are_no_room(channels):
    with collect_warnings():
        model = fit(voices(8, 4).T @ spread(8, channels), RATE)
    assert not isinstance(model, RoomModel)


def test_mixing_overrides_the_choice(room_images, mixture):
    with pytest.warns(SeparationWarning) as caught:
        assert not isinstance(fit(room_images.sum(0), RATE, mixing="instantaneous"), RoomModel)
    assert "seems to be a room" in str(caught[0].message)
    assert isinstance(fit(np.tile(mixture, (3, 1)), RATE, 3, mixing="convolutive"), RoomModel)


def test_steady_noise_and_pauses_are_no_talker():
    tracks = voices(2, 12) * (np.arange(12 * RATE) // (2 * RATE) % 3 == [[0], [1]])
    audio = in_a_room(tracks, [5, -4]).sum(axis=0)
    audio += np.random.default_rng(0).standard_normal(audio.shape) * audio.std() * 10 ** (-15 / 20)
    assert fit(audio, RATE).delays_ms[:, 1] * RATE / 1000 == pytest.approx([5, -4], abs=0.2)


def test_a_talker_who_speaks_only_at_the_end_is_found():
    tracks = voices(3, 90)
    tracks[1, : -6 * RATE] = tracks[::2, -6 * RATE :] = 0
    brief = load_settings(None, {"room.excerpt_seconds": 16})
    model = fit(in_a_room(tracks, DELAYS).sum(axis=0), RATE, settings=brief)
    assert model.delays_ms[:, 1] * RATE / 1000 == pytest.approx(DELAYS, abs=0.2)


@pytest.mark.parametrize(
    ("seconds", "echo_db", "delays", "sources", "reason"),
    [
        (2, -14, DELAYS, 3, "too short"),
        (6, 25, DELAYS, 3, "too reverberant"),
        (6, -14, DELAYS, 6, "only 3 distinct places.*try -n 3"),
        (6, -30, (4, 4, 4), None, "one (place|position)"),
    ],
)
def test_a_result_that_is_not_to_be_trusted_warns(seconds, echo_db, delays, sources, reason):
    audio = in_a_room(voices(3, seconds), delays, echo_db=echo_db).sum(axis=0)
    with pytest.warns(SeparationWarning, match=reason):
        fit(audio, RATE, sources)


@pytest.mark.parametrize(
    ("needed", "expected"),
    [([5, -9, 4], (2, None)), ([5, -1, 4], (2, 3)), ([5, 1, -4], (2, 1)), ([-3, -5], (1, None))],
)
def test_the_runner_up_is_named_only_when_close(needed, expected):
    count = len(needed)
    odds = Odds(np.array(needed), np.full(count, -9), np.full((count, count), -9))
    found = group_places(odds, np.ones(count), None, 4)
    assert (len(found.sources), found.runner_up) == expected
