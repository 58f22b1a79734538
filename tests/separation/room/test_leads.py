"""Who of two leads when, and what the sweeps start from."""

import numpy as np
import pytest
import soundfile

from mdld_sep.networks.loading import Networks
from mdld_sep.separation.room.learned import moments
from mdld_sep.separation.room.learned.leads import likeliest_leads, with_leads
from mdld_sep.separation.room.learned.spectrum import cosine_transform, spectrum_of
from tests.helpers import in_a_room, ratio_db

RATE = 16_000


@pytest.fixture(scope="module")
def images(audio_folder):
    """(2, 2, samples) of two who talk at once."""
    paths = (audio_folder / "talkers" / "dev" / f"{name}.ogg" for name in ("bdl", "slt"))
    tracks = np.array([soundfile.read(path, 6 * RATE)[0] for path in paths])
    tracks /= tracks.std(axis=1, keepdims=True)
    return np.float32(in_a_room(tracks, [[3], [-2]], RATE, -8).swapaxes(1, 2))


def started_from(rows, has_noise=False):
    spectrum = with_leads(
        spectrum_of(*cosine_transform(rows, RATE), has_noise), Networks().small("leads")
    )
    return spectrum.values, spectrum.leads


def best_by_moment(images):
    """In dB: what the best share of the mixture in each 64 ms reaches."""
    blocks = images[..., : images.shape[2] // 1024 * 1024].reshape(2, 2, -1, 1024)
    mixture = blocks.sum(axis=0)
    shares = np.einsum("scbt,cbt->sb", blocks, mixture) / np.square(mixture).sum(axis=(0, 2))
    return ratio_db(blocks, shares[:, None, :, None] * mixture)


def test_a_lead_is_the_difference_of_the_powers_over_their_sum():
    noise = np.random.default_rng(0).standard_normal((1, 2, 8000), np.float32)
    gains = np.float32([np.repeat([2, 0], 4000), np.ones(8000)])[:, None]
    lead, loudness = moments.leads_of(moments.in_whole_moments(noise * gains))
    assert lead[[2, -3]] == pytest.approx([3 / 5, -1], abs=1e-4)
    assert loudness[1:6].mean() / loudness[9:14].mean() == pytest.approx(5**0.5, rel=0.05)


def test_leads_are_found_from_their_products_with_the_sign_of_the_estimates():
    true, loudness = np.array([0.8, -0.4, 0.2, -0.6]), np.array([1.0, 4, 2, 1])
    for sign in (1, -1):
        found, gain = likeliest_leads(np.outer(true, true), sign * 0.3 * true, loudness)
        assert found == pytest.approx(sign * true)
        assert gain == pytest.approx(0, abs=1e-6)
    unrelated = np.array([2.0, 1, 0, 0])
    assert likeliest_leads(np.outer(true, true), unrelated, loudness)[1] == pytest.approx(1)


def test_a_network_that_cannot_tell_promises_no_gain():
    assert likeliest_leads(0.5 * np.eye(4), np.array([1.0, -1, 1, 1]), np.ones(4))[1] < 1e-6


@pytest.mark.parametrize("has_noise", [False, True])
def test_talkers_who_were_swapped_half_way_start_anew(images, has_noise):
    rows = np.concatenate([images[..., : 3 * RATE], images[::-1, :, 3 * RATE :]], axis=2)
    hiss = np.random.default_rng(0).normal(0, 0.01, images[: int(has_noise)].shape).astype("f")
    before = cosine_transform(rows := np.concatenate([rows, hiss]), RATE)[0]
    truth, after = cosine_transform(images, RATE)[0], started_from(rows, has_noise)[0]
    assert max(ratio_db(truth, x) for x in (before[:2], before[1::-1])) < 2
    assert max(ratio_db(truth, x) for x in (after[:2], after[1::-1])) > best_by_moment(images) - 1
    assert ratio_db(before.sum(axis=0), after.sum(axis=0)) > 100
    assert np.array_equal(before[2:], after[2:])


def test_a_restart_leaves_the_band_that_the_leads_were_not_measured_in(images):
    rows = np.concatenate([images[..., : 3 * RATE], images[::-1, :, 3 * RATE :]], axis=2)
    before, step_hz = cosine_transform(rows, RATE)
    changed = np.flatnonzero((started_from(rows)[0] != before).any(axis=(0, 1)))
    assert changed[-1] * step_hz == pytest.approx(4000, abs=100)


def test_good_estimates_are_kept_and_the_leads_follow_their_order(images):
    (kept, leads), (_, turned) = started_from(images), started_from(images[::-1])
    assert np.array_equal(kept, cosine_transform(images, RATE)[0])
    assert leads == pytest.approx(turned[::-1], abs=1e-3)
    power = np.square(images).sum(axis=1).reshape(2, leads.shape[1], -1).sum(axis=2)
    assert leads[0, power[0] > 100 * power[1]].mean() > 0.5


def test_silence_stays_silence():
    values, leads = started_from(np.zeros((2, 2, 3 * RATE), np.float32))
    assert not values.any()
    assert np.isfinite(leads).all()
