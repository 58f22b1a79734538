import itertools

import numpy as np
import pytest

from mdld_sep import InputError, fit, load_settings, separate
from mdld_sep.separation.panned.baselines.gausssep import likeliest_variances
from mdld_sep.separation.panned.baselines.laplacians import PLAIN, WRAPPED, fit_laplacians
from mdld_sep.separation.panned.registry import LOCATORS, METHODS
from tests.helpers import ANGLES, RATE, mean_sdr, pan, spread, voices, worst_angle

UNSEPARATED = -3  # dB, for one of three equal sources
CONFIGS = ["paper-speech", "paper-music", "hyvarinen", "mol", "mowl", "gausssep", "gausssep-music"]


@pytest.mark.parametrize("config", CONFIGS)
def test_every_config_separates(mixture, tracks, config):
    result = separate(mixture, RATE, mono=True, settings=load_settings(config))
    assert worst_angle(result.model.means, pan(ANGLES)) < 2
    # EM lets one source grow broad on these few points, and its crossings then cut badly.
    is_broad = config in ("paper-speech", "mol", "mowl")
    assert mean_sdr(tracks, result.sources) > (UNSEPARATED + 6 if is_broad else 6)


@pytest.mark.parametrize("locator", LOCATORS)
def test_any_locator_works_with_any_method(mixture, tracks, locator):
    model = fit(mixture, RATE, 3, settings=load_settings(None, {"locate.method": locator}))
    for method in METHODS:
        sources = separate(mixture, RATE, method=method, model=model, mono=True).sources
        # soft depends wholly on the widths, and these two locators bring their own from EM.
        is_broad = method == "soft" and locator in ("mdct", "mowl")
        assert mean_sdr(tracks, sources) > (UNSEPARATED + 3 if is_broad else 3), method


@pytest.mark.parametrize("config", ["mol", "mowl"])
def test_laplacian_mixtures_say_that_they_need_stereo(config):
    with pytest.raises(InputError, match="stereo only"):
        separate(voices(4).T @ spread(4, 3), RATE, settings=load_settings(config))


@pytest.mark.parametrize("periods", [PLAIN, WRAPPED])
def test_laplacians_are_recovered_across_the_boundary(periods):
    rng = np.random.default_rng(0)
    radians = np.concatenate([rng.laplace(0, 1 / 12, 3000), rng.laplace(1, 1 / 25, 1000)]) % np.pi
    weights, start = np.full(4000, 1 / 4000), pan([5, 50])
    found, _ = fit_laplacians(pan(np.degrees(radians)), weights, start, periods, load_settings().em)
    assert worst_angle(found.means, pan([0, np.degrees(1)])) < 0.3
    assert found.concentrations == pytest.approx([12, 25], rel=0.08)
    assert found.weights == pytest.approx([0.75, 0.25], abs=0.01)


def test_gausssep_finds_three_stereo_variances_exactly():
    mixing, truth = pan(ANGLES).T, np.array([2, 0.5, 1])
    covariance = (mixing * truth @ mixing.T)[np.triu_indices(2)]
    assert likeliest_variances(mixing, covariance[:, None])[:, 0] == pytest.approx(truth)


def test_gausssep_takes_the_sparser_of_two_exact_fits_in_any_order():
    # Both (4, 2, 1, 0) and (3, 3, 0, 1) give this covariance. Their roots add up to 4.41 and 4.46.
    covariance, sparser = np.array([[5.0], [1], [2]]), np.array([4, 2, 1, 0])
    for order in map(list, itertools.permutations(range(4))):
        found = likeliest_variances(pan([0, 45, 90, 135])[order].T, covariance)
        assert found[:, 0] == pytest.approx(sparser[order])


def test_gausssep_finds_the_active_subset():
    mixing = spread(5, 3).T
    for subset in itertools.combinations(range(5), 3):
        truth = np.isin(range(5), subset) * np.arange(1.0, 6)
        covariance = (mixing * truth @ mixing.T)[np.triu_indices(3)]
        assert likeliest_variances(mixing, covariance[:, None])[:, 0] == pytest.approx(truth)
