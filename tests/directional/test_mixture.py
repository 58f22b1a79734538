import numpy as np
import pytest

from mdld_sep import DirectionalLaplacian, SeparationWarning, load_settings
from mdld_sep import DirectionalLaplacianMixture as Mixture
from mdld_sep.directional.em import Parameters, run_em
from mdld_sep.directional.kmeans import directional_kmeans
from scripts.paper.estimates import five_component_fit
from tests.helpers import pan, spread, worst_angle

TRUTH = Mixture([[1, 0, 0], [1, 1, 0.2], [0, -1, 2]], [20, 40, 12], [0.5, 0.2, 0.3])


def test_density_responsibilities_and_bic_follow_from_the_components():
    points = TRUTH.rvs(200, 0)
    pairs = zip(TRUTH.means, TRUTH.concentrations, strict=True)
    parts = np.array([DirectionalLaplacian(*pair).pdf(points) for pair in pairs]).T * TRUTH.weights
    total = parts.sum(axis=1)
    assert TRUTH.pdf(points) == pytest.approx(total)
    assert TRUTH.responsibilities(points) == pytest.approx(parts / total[:, None])
    # Three means with two degrees of freedom each, three concentrations and two weights.
    assert TRUTH.bic(points) == pytest.approx(11 * np.log(200) - 2 * np.log(total).sum())


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_never_falls(seed):
    points, weights = TRUTH.rvs(500, seed), np.random.default_rng(seed).random(500)
    start = Parameters(spread(3, 3, seed), np.full(3, 15.0), np.full(3, 1 / 3))
    _, history = run_em(points, weights / weights.sum(), start, load_settings().em)
    assert np.diff(history).min() > -1e-9
    assert history[-1] > history[0] + 1


@pytest.mark.parametrize("changes", [{}, {"em.step_size": 0.01}])
def test_fit_recovers_a_mixture(changes):
    fitted = Mixture.fit(TRUTH.rvs(5000, 1), 3, settings=load_settings(None, changes))
    assert worst_angle(fitted.means, TRUTH.means) < 0.6
    assert fitted.weights == pytest.approx([0.5, 0.3, 0.2], abs=0.02)
    assert fitted.concentrations == pytest.approx([20, 12, 40], rel=0.08)


def test_bic_counts_the_components():
    assert len(Mixture.fit(TRUTH.rvs(1500, 2)).means) == 3


def test_the_papers_five_components_are_recovered_in_every_run():
    fits = np.array([five_component_fit(seed) for seed in range(50)])
    assert fits[:, 0].min() >= 0.999
    assert np.abs(fits[:, 1]).mean(axis=0).max() <= 0.05


def test_points_of_no_weight_do_not_count():
    points = np.vstack([TRUTH.rvs(600, 3), spread(400, 3)])
    weighted = Mixture.fit(points, 3, np.arange(1000) < 600)
    assert weighted.means == pytest.approx(Mixture.fit(points[:600], 3).means)


def test_identical_points_and_empty_clusters_are_survived():
    fitted = Mixture.fit([[3, 4]] * 50, 3)
    assert fitted.means[0] == pytest.approx([0.6, 0.8])
    assert np.isfinite(fitted.logpdf([[1, 0], [3, 4]])).all()


def test_an_unfinished_fit_warns():
    with pytest.warns(SeparationWarning, match="did not converge in 2"):
        Mixture.fit(TRUTH.rvs(300, 0), 3, settings=load_settings(None, {"em.max_iterations": 2}))


def test_kmeans_keeps_a_cluster_on_the_boundary_whole():
    means = directional_kmeans(pan([1, 2, 178, 179, 88, 92]), np.ones(6), pan([20, 70]))
    assert worst_angle(means, pan([0, 90])) < 1e-4
