"""Held against quadrature, Monte Carlo on the whole sphere, and a general optimiser."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from mdld_sep import ComplexDirectionalLaplacian as One
from mdld_sep import ComplexDirectionalLaplacianMixture as Mixture
from mdld_sep import InputError
from mdld_sep.directional import complex_em, hermitian


def uniform(count, dimension, seed=0):
    points = np.random.default_rng(seed).standard_normal((count, 2 * dimension)).view(complex)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def area(dimension):
    return 2 * mpmath.pi**dimension / mpmath.factorial(dimension - 1)


def mass_within(distance, dimension, k):
    """For uniform points, d² has the beta distribution B(C - 1, 1)."""
    nodes = sorted({0, distance, *(min(distance, x * dimension / (k + 1)) for x in (1, 4, 40))})
    power = 2 * dimension - 2
    return mpmath.quad(lambda d: power * d ** (power - 1) * mpmath.exp(-k * d), nodes)


@pytest.mark.parametrize("dimension", [2, 3, 8])
@pytest.mark.parametrize("k", [0, 1e-3, 5, 300, 1e6])
def test_the_peak_density_is_that_of_quadrature(dimension, k):
    with mpmath.workdps(120 if k > 1e3 else 30):
        expected = -mpmath.log(area(dimension) * mass_within(1, dimension, k))
    mean = np.eye(dimension)[0]
    assert One(mean, k).logpdf(1j * mean) == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.parametrize("dimension", [2, 4])
def test_a_mixture_integrates_to_one_over_the_sphere(dimension):
    mixture = Mixture(uniform(2, dimension, 1), [2, 5], [1, 3])
    total = mixture.pdf(uniform(200_000, dimension)).mean() * float(area(dimension))
    assert total == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("dimension", "k"), [(2, 0), (2, 1.5), (2, 40), (4, 3), (4, 7), (8, 500)])
def test_samples_follow_the_density(dimension, k):
    mean = uniform(1, dimension, 2)[0]
    points = One(mean, k).rvs(20_000, random_state=0)
    assert np.linalg.norm(points, axis=1) == pytest.approx(1)
    edges = np.quantile(np.sqrt(1 - np.abs(points @ mean.conj()) ** 2), [0.05, 0.3, 0.6, 0.95])
    shares = [float(mass_within(x, dimension, k) / mass_within(1, dimension, k)) for x in edges]
    assert shares == pytest.approx([0.05, 0.3, 0.6, 0.95], abs=0.012)
    sideways = points - np.outer(points @ mean.conj(), mean)
    for values in (points @ mean.conj(), sideways[:, 0] * points.conj().dot(mean)):
        assert stats.kstest(np.angle(values), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_the_fit_is_the_weighted_maximum_likelihood():
    points, weights = One([1, 1j, -2], 9).rvs(300, 0), np.random.default_rng(0).random(300)

    def loss(x):
        return -weights @ One([1, x[0] + 1j * x[1], x[2] + 1j * x[3]], x[4]).logpdf(points)

    best, fitted = optimize.minimize(loss, [0, 1, -2, 0, 9]), One.fit(points, weights)
    assert -weights @ fitted.logpdf(points) <= best.fun + 1e-5
    assert fitted.concentration == pytest.approx(best.x[4], rel=1e-3)


def test_a_mixture_is_recovered():
    truth = Mixture(uniform(3, 3, 5), [15, 30, 60], [0.5, 0.3, 0.2])
    fitted = Mixture.fit(truth.rvs(6000, 0), 3)
    assert np.abs(np.sum(fitted.means.conj() * truth.means, axis=1)).min() > 0.999
    assert fitted.concentrations == pytest.approx(truth.concentrations, rel=0.06)
    assert fitted.weights == pytest.approx(truth.weights, abs=0.02)


def test_bad_parameters_are_refused():
    for make in (lambda: One([0, 0], 1), lambda: One([1, 1j], -1), lambda: One([1, 0], 1).pdf([1])):
        with pytest.raises(InputError):
            make()


@pytest.mark.parametrize("size", [2, 5, 8])
def test_packed_algebra_agrees_with_plain_matrices(size):
    roots, points = uniform(6 * size, size).reshape(6, size, size), uniform(6, size, 1)
    matrices = roots @ roots.conj().swapaxes(1, 2) + 0.1 * np.eye(size)
    solved = np.linalg.solve(matrices, points[..., None])[..., 0]
    assert pytest.approx(solved) == hermitian.solve(hermitian.pack(matrices).T, points.T).T
    forms = np.einsum("pi,mij,pj->mp", points.conj(), np.linalg.inv(matrices), points).real
    expected = -size * np.log(forms) - np.linalg.slogdet(matrices)[1][:, None]
    found = complex_em.gaussian_densities(matrices, hermitian.outer_products(points.T))
    assert found.log_densities == pytest.approx(expected)
