from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import minimize

import mdld_sep
from mdld_sep import DirectionalLaplacianMixture, SeparationWarning, fit, load_settings, separate
from mdld_sep.core.errors import collect_warnings
from mdld_sep.directional.points import Points, priority_sample
from mdld_sep.separation.panned.locating import doubts
from mdld_sep.separation.panned.locating.cells import Cells, misfit
from mdld_sep.separation.panned.locating.counting import count_sources
from mdld_sep.separation.panned.locating.evidence import Candidate, Evidence
from mdld_sep.separation.panned.locating.mdct_points import fit_widths
from mdld_sep.separation.panned.positions import describe_position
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


@pytest.mark.parametrize("share", [0.01, 0.1])
def test_clipping_is_named_and_moves_no_source(share):
    audio = voices(3, 6).T @ pan([37.5, 50, 70])
    limit = np.quantile(np.abs(audio), 1 - share)
    with pytest.warns(SeparationWarning, match="clipped"):
        means = fit(np.clip(audio, -limit, limit), RATE).means
    assert means == pytest.approx(pan([37.5, 50, 70]), abs=0.005)


def test_a_bass_that_is_never_alone_is_found():
    tracks = voices(4, 6)
    time = np.arange(tracks.shape[1]) / RATE
    band = signal.butter(4, [30, 250], "band", fs=RATE, output="sos")
    rumble = signal.sosfilt(band, np.random.default_rng(0).standard_normal(len(time)))
    tracks[3] = 0.07 * np.sin(2 * np.pi * 60 * time + 5 * np.sin(3 * time))
    tracks[0] += 0.1 * rumble
    audio, first_look = tracks.T @ pan([10, 33, 57, 80]), {"count.faintest": 1}
    with collect_warnings():
        assert len(fit(audio, RATE, settings=load_settings(None, first_look)).means) == 3
        assert worst_angle(fit(audio, RATE).means, pan([10, 33, 57, 80])) < 1


def test_the_misfit_is_that_of_a_gaussian_likelihood():
    covariance = np.array([[0.55, 0.4], [0.4, 0.45]])
    cells = Cells(np.array([[0.55], [0.45], [0.4], [0]]), np.ones(1))
    noisy, outer = covariance + 1e-3 * np.eye(2), [np.outer(x, x) for x in pan([10, 80])]

    def divergence(logs):
        ratio = np.linalg.solve(np.tensordot(np.exp(logs), outer, 1), noisy)
        return np.trace(ratio) - np.linalg.slogdet(ratio)[1] - 2

    assert misfit(cells, np.array([10, 80])) == pytest.approx(minimize(divergence, [0, 0]).fun)
    assert misfit(cells, np.array([10, 42, 80])) == 0


def test_a_wide_stem_is_one_source():
    tracks = voices(3, 10)
    sweep = pan(45 + 9 * np.sin(np.arange(tracks.shape[1]) / RATE * 2))
    audio = tracks[::2].T @ pan([12, 78]) + tracks[1, :, None] * sweep
    with pytest.warns(SeparationWarning, match="one wide source; if it is two, try -n 4"):
        assert fit(audio, RATE).means == pytest.approx(pan([12, 45, 78]), abs=0.03)


def test_a_mix_that_lies_at_one_position_warns(tracks):
    audio = tracks.T @ pan([40, 40, 40])
    with pytest.warns(SeparationWarning, match="Position cannot split"):
        assert len(fit(audio, RATE).means) == 1


def test_a_source_that_makes_no_peak_is_named_with_the_positions_to_try(mixture):
    never = load_settings(None, {"locate.highest_hz": 1500})
    hiss = np.random.default_rng(0).standard_normal(len(mixture)) / 10
    hiss = signal.sosfilt(signal.butter(12, 2500, "high", fs=RATE, output="sos"), hiss)
    with pytest.warns(SeparationWarning, match=r"near 60°.*--positions 15,45,60,75"):
        fit(mixture + np.outer(hiss, pan([60])), RATE, settings=never)


def test_too_many_sources_asked_for_warns_once_and_spares_the_real_ones(mixture):
    with pytest.warns(SeparationWarning, match="5 sources were asked for.* only 3") as caught:
        model = fit(mixture, RATE, 5)
    assert len(caught) == 1
    assert len(model.means) == 5
    assert worst_angle(model.means, pan(ANGLES)) < 0.3


def test_noise_warns_and_still_gives_a_result():
    audio = np.random.default_rng(0).standard_normal((RATE, 2))
    with pytest.warns(SeparationWarning, match="no clear position|too short"):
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


@pytest.mark.parametrize(("share", "is_doubted"), [(0.05, True), (0.95, False)])
def test_a_weak_peak_at_the_centre_is_blamed_on_coding_only_if_it_is_faint(
    monkeypatch, share, is_doubted
):
    settings = mdld_sep.load_settings()
    scores = settings.count.threshold * np.array([100, 1.01])
    found = [
        SimpleNamespace(direction=x, score=y) for x, y in zip(pan([20, 45]), scores, strict=True)
    ]
    monkeypatch.setattr(
        doubts, "share_at", lambda _, axis, __: share if axis[1] > 0.5 else 1 - share
    )
    assert bool(doubts._coding_doubt(SimpleNamespace(cells=()), found, 2, settings)) == is_doubted
