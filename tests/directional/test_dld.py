import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from mdld_sep import DirectionalLaplacian, InputError
from mdld_sep.directional.normaliser import log_normaliser, solve_concentration


def integral(power, k):
    """The paper's I_power(k), in high precision."""
    scale = mpmath.mpf(power + 1) / max(k, 1)
    cuts = [x * scale for x in (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10, 50) if x * scale < 1.5]
    # quad's tolerance is absolute, so the integrand is scaled to about 1.
    unit = min(scale, 1)
    scaled = mpmath.quad(
        lambda t: (
            mpmath.exp(-k * mpmath.sin(t))
            * (mpmath.sin(t) / unit) ** power
            * mpmath.e ** min(power, k)
        ),
        [*cuts, mpmath.pi / 2],
    )
    return 2 / mpmath.pi * scaled * unit**power / mpmath.e ** min(power, k)


@pytest.mark.parametrize("dimension", [2, 3, 8, 64])
@pytest.mark.parametrize("k", [0, 0.01, 4, 60, 3000, 1e5])
def test_normaliser_and_its_inverse_agree_with_mpmath(dimension, k):
    lower, upper = integral(dimension - 2, k), integral(dimension - 1, k)
    expected = mpmath.gamma((dimension - 1) / 2) / mpmath.pi ** ((dimension + 1) / 2) / lower
    ours = log_normaliser(dimension, np.array([float(k)]))[0]
    assert ours == pytest.approx(float(mpmath.log(expected)), abs=1e-9)
    for start in (None, np.array([0.0]), np.array([15.0]), np.array([1e6])):
        solved = solve_concentration(dimension, np.array([float(upper / lower)]), start)[0]
        assert solved == pytest.approx(k, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("k", [0, 3, 200])
def test_angle_density_integrates_to_one(k):
    dld = DirectionalLaplacian.from_angle(0.4, k)
    assert integrate.quad(dld.angle_pdf, 0, np.pi, points=[0.4])[0] == pytest.approx(1, abs=1e-6)


def test_density_integrates_to_one_over_the_half_sphere():
    steps = (np.arange(600) + 0.5) / 600
    height, turn = np.meshgrid(steps, 2 * np.pi * steps)  # cells of equal area
    radius = np.sqrt(1 - height**2)
    grid = np.stack([radius * np.cos(turn), radius * np.sin(turn), height], axis=-1)
    total = DirectionalLaplacian([1, -2, 0.3], 6).pdf(grid).mean() * 2 * np.pi
    assert total == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("dimension", "k"), [(2, 0), (2, 7), (3, 15), (5, 1e5), (64, 1), (64, 300)]
)
def test_samples_follow_the_density(dimension, k):
    dld = DirectionalLaplacian(np.arange(1, dimension + 1), k)
    samples = dld.rvs(5000, random_state=1)
    grid = np.linspace(0, min(np.pi / 2, 3 * (dimension + 20) / (k + 1e-9)), 50_000)
    mass = np.cumsum(np.exp(-k * np.sin(grid)) * np.sin(grid) ** (dimension - 2))
    cosines = samples @ dld.mean
    test = stats.kstest(np.arccos(np.abs(cosines)), lambda x: np.interp(x, grid, mass / mass[-1]))
    assert test.pvalue > 0.01
    around = samples * np.sign(cosines)[:, None] - np.outer(np.abs(cosines), dld.mean)
    around /= np.linalg.norm(around, axis=1, keepdims=True)
    assert np.linalg.norm(around.mean(axis=0)) < 0.04  # no side of the mean is favoured


@pytest.mark.parametrize("mean", [[1, 0], [-1, 1e-3], [0.3, 0.9, 0], np.ones(64)])
@pytest.mark.parametrize("k", [100, 1e5])
def test_fit_recovers_the_parameters_even_on_the_boundary(mean, k):
    truth = DirectionalLaplacian(mean, k)
    fitted = DirectionalLaplacian.fit(truth.rvs(4000, random_state=2))
    assert abs(fitted.mean @ truth.mean) > 0.999
    assert fitted.concentration == pytest.approx(k, rel=0.05)


def test_weighted_fit_is_the_maximum_that_a_general_optimiser_finds():
    rng = np.random.default_rng(3)
    points, weights = DirectionalLaplacian([1, 2, 3], 8).rvs(300, rng), rng.random(300)

    def cost(x):
        return -weights @ DirectionalLaplacian([x[0], x[1], 3], x[2]).logpdf(points)

    best = optimize.minimize(cost, [1, 2, 8], method="Nelder-Mead", options={"fatol": 1e-9})
    fitted = DirectionalLaplacian.fit(points, weights)
    assert -weights @ fitted.logpdf(points) == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("mean", "k"), [([0, 0], 1), ([1], 1), ([1, np.nan], 1), ([1, 0], -1), ([1, 0], np.nan)]
)
def test_bad_parameters_are_refused(mean, k):
    with pytest.raises(InputError):
        DirectionalLaplacian(mean, k)
