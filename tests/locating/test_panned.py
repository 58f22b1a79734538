import numpy as np
import pytest
from scipy import signal

from mdld_sep import DirectionalLaplacianMixture, SeparationWarning, fit, load_settings, separate
from mdld_sep.directional.points import Points, priority_sample
from mdld_sep.locating.panned.counting import count_sources
from mdld_sep.locating.panned.evidence import Candidate, Evidence
from mdld_sep.locating.panned.mdct_points import fit_widths
from mdld_sep.mixing.positions import describe_position
from tests.helpers import ANGLES, RATE, pan, ratio_db, spread, voices, worst_angle


@pytest.mark.parametrize(
    "gains",
    [pan([0, 45, 90]), pan([20, 70, 135]), pan([30, 36, 60, 80]), spread(5, 3), spread(10, 8)],
    ids=["fully left and right", "anti-phase", "close", "3 x 5", "8 x 10"],
)
def test_sources_are_counted_and_located(gains):
    model = fit(voices(len(gains), 6).T @ gains, RATE)
    assert len(model.means) == len(gains)
    assert worst_angle(model.means, gains) < 0.5


def test_a_source_just_past_fully_left_is_still_first(tracks):
    means = fit(tracks.T @ pan([90.3, 45, -0.3]), RATE).means
    assert means == pytest.approx(pan([-0.3, 45, 90.3]), abs=0.003)


def test_a_quiet_source_is_found():
    tracks = voices(4, 6) * [[1], [1], [0.05], [1]]
    assert len(fit(tracks.T @ pan([10, 35, 55, 80]), RATE).means) == 4


def test_a_source_that_plays_only_in_the_last_second_of_two_minutes_is_found():
    tracks = voices(4, 120)
    tracks[2, :-RATE] = 0
    model = fit(tracks.T @ pan([10, 35, 55, 80]), RATE)
    assert model.means == pytest.approx(pan([10, 35, 55, 80]), abs=0.005)


def test_long_digital_silence_changes_nothing(mixture):
    silence = np.zeros((25 * RATE, 2))
    result = separate(np.vstack([silence, mixture, silence]), RATE)
    assert result.model.means == pytest.approx(pan(ANGLES), abs=0.003)
    assert not result.sources[:, : 20 * RATE].any()


def test_an_offset_does_not_move_the_sources(mixture):
    clean, shifted = (separate(mixture + x, RATE, mono=True) for x in (0, np.array([0.2, -0.05])))
    assert ratio_db(clean.sources, shifted.sources) > 40


def test_a_silent_channel_changes_nothing():
    audio = voices(6).T @ spread(6, 5)
    five, six = (separate(x, RATE).sources for x in (audio, np.insert(audio, 3, 0, axis=1)))
    np.testing.assert_allclose(np.delete(six, 3, axis=2), five, atol=1e-6)
    assert not six[:, :, 3].any()


def test_clipping_makes_no_false_source(mixture):
    limit = np.quantile(np.abs(mixture), 0.99)
    assert fit(np.clip(mixture, -limit, limit), RATE).means == pytest.approx(pan(ANGLES), abs=0.005)


def test_too_many_sources_asked_for_warns_once_and_spares_the_real_ones(mixture):
    with pytest.warns(SeparationWarning, match="5 sources were asked for.* only 3") as caught:
        model = fit(mixture, RATE, 5)
    assert len(caught) == 1
    assert len(model.means) == 5
    assert worst_angle(model.means, pan(ANGLES)) < 0.3


def test_spaced_microphones_warn(tracks):
    delays = np.zeros((3, 2, 12))
    delays[:, 0, 5] = delays[[0, 1, 2], 1, [2, 7, 11]] = 1
    audio = signal.fftconvolve(tracks[:, None], delays, axes=2).sum(axis=0).T
    with pytest.warns(SeparationWarning, match="room recording"):
        fit(audio, RATE)


def test_noise_warns_and_still_gives_a_result():
    audio = np.random.default_rng(0).standard_normal((RATE, 2))
    with pytest.warns(SeparationWarning, match="no clear position"):
        assert separate(audio, RATE).sources.sum(axis=0) == pytest.approx(audio, abs=1e-5)


@pytest.mark.parametrize(
    ("scores", "expected"),
    [([9, 8, 0.5], (2, None)), ([9, 8, 1.4], (2, 3)), ([9, 1.6, 0.2], (2, 1)), ([], (1, None))],
)
def test_the_runner_up_is_named_only_when_close(scores, expected):
    evidence = Evidence([Candidate(None, score, None) for score in scores], None, None)
    assert count_sources(evidence, load_settings().count) == expected


def test_priority_sampling_keeps_sums():
    rng = np.random.default_rng(0)
    weights = rng.random(1000) ** 4
    draws = [priority_sample(weights, 100, rng) for _ in range(400)]
    assert {len(chosen) for chosen, _ in draws} == {100}
    sums = [kept[chosen < 300].sum() for chosen, kept in draws]
    assert np.mean(sums) == pytest.approx(weights[:300].sum(), rel=0.02)


def test_positions_in_words():
    assert [describe_position(mean) for mean in pan([-0.01, 30, 45, 90, 120])] == [
        "0.0° fully left", "30.0° left", "45.0° centre", "90.0° fully right",
        "120.0° right, anti-phase",
    ]  # fmt: skip


def test_widths_are_those_of_the_points_around_each_mean():
    truth = DirectionalLaplacianMixture(pan([20, 70]), [30, 80], [0.7, 0.3])
    fitted = fit_widths(truth.means, Points(truth.rvs(20_000, 0), np.ones(20_000)))
    assert fitted.concentrations == pytest.approx([30, 80], rel=0.03)
    assert fitted.weights == pytest.approx([0.7, 0.3], abs=0.01)
