"""The Directional Laplacian carried to complex unit vectors, and mixtures of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Complexes, Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.directional.bases import Mixture, RandomState, Single, checked_size
from mdld_sep.directional.complex_em import laplacian_densities, laplacian_parameters
from mdld_sep.directional.complex_radius import draw_distances
from mdld_sep.directional.em import EXACT_TOLERANCE, converged, posterior, warn_if_unconverged
from mdld_sep.directional.hermitian import outer_products
from mdld_sep.directional.kmeans import seed_means
from mdld_sep.directional.sphere import distance, unit_vectors, weighted_points


@dataclass(frozen=True, eq=False, init=False)
class ComplexDirectionalLaplacianMixture(Mixture):
    """A weighted sum of complex Directional Laplacians.

    Parameters
    ----------
    means : array_like, shape (components, dimension)
        Complex. Each is scaled to unit length, and its common phase has no meaning.
    concentrations : array_like, shape (components,)
        Each from 0 to 1e6.
    weights : array_like, shape (components,)
        They are scaled to add up to 1.

    Examples
    --------
    >>> truth = ComplexDirectionalLaplacianMixture([[1, 1j], [1, -1]], [30, 30], [3, 1])
    >>> fitted = ComplexDirectionalLaplacianMixture.fit(truth.rvs(4000, random_state=0), 2)
    >>> bool(abs(fitted.weights[0] - 0.75) < 0.02)
    True
    """

    means: Complexes
    concentrations: Floats
    weights: Floats

    def __init__(self, means: ArrayLike, concentrations: ArrayLike, weights: ArrayLike) -> None:
        self._set(unit_vectors(means, "means", complex), concentrations, weights)

    def _log_joint(self, distances: Floats) -> Floats:
        return _log_joint(self.means.shape[1], self.concentrations, self.weights, distances)

    def rvs(self, size: int = 1, random_state: RandomState = None) -> Complexes:
        """Draw (size, dimension) exact samples, each with a uniform common phase."""
        rng, dimension = np.random.default_rng(random_state), self.means.shape[1]
        labels = rng.choice(len(self.means), size=checked_size(size), p=self.weights)
        means, distances = self.means[labels], np.empty((len(labels), 1))
        for index, k in enumerate(self.concentrations):
            chosen = labels == index
            distances[chosen, 0] = draw_distances(dimension, float(k), int(chosen.sum()), rng)
        sideways = rng.standard_normal(means.shape) + 1j * rng.standard_normal(means.shape)
        sideways -= means * np.sum(means.conj() * sideways, axis=1, keepdims=True)
        sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
        phases = np.exp(2j * np.pi * rng.random(distances.shape))
        return np.asarray(phases * distance(distances) * means + distances * sideways)

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        components: int,
        weights: ArrayLike | None = None,
        *,
        settings: Settings | None = None,
    ) -> Self:
        """Fit by EM from several starts, heaviest component first.

        Parameters
        ----------
        x : array_like, shape (points, dimension)
            The points, which are scaled to unit length.
        components : int
        weights : array_like, shape (points,), optional
            How much each point counts, relative to the others.
        settings : Settings, optional
            From `load_settings`. The `em` section and `seed` apply.

        Warns
        -----
        SeparationWarning
            If EM does not converge.
        """
        settings = settings or load_settings()
        points, masses = weighted_points(x, weights, complex)
        if not 1 <= components <= len(points):
            raise InputError(f"cannot fit {components} components to {len(points)} points")
        products, rng = outer_products(points.T), np.random.default_rng(settings.seed)

        def run() -> tuple[list[float], Complexes, Floats, Floats]:
            seeds = seed_means(points, masses, components, rng)
            nearest = np.abs(seeds.conj() @ points.T).argmax(axis=0)
            shares: Floats = (nearest == np.arange(components)[:, None]).astype(float)
            distances, history = None, list[float]()
            while True:
                means, k, distances = laplacian_parameters(products, shares * masses, distances)
                totals = shares @ masses
                shares, log_density = posterior(_log_joint(points.shape[1], k, totals, distances))
                history.append(float(masses @ log_density))
                if converged(history, settings.em) or len(history) > settings.em.max_iterations:
                    return history, means, k, totals

        runs = [run() for _ in range(settings.em.restarts if components > 1 else 1)]
        history, means, concentrations, totals = max(runs, key=lambda each: each[0][-1])
        warn_if_unconverged(history, settings.em)
        order = np.argsort(-totals, kind="stable")
        means = means * np.exp(-1j * np.angle(means[:, :1]))
        return cls(means[order], concentrations[order], totals[order])


def _log_joint(
    dimension: int, concentrations: Floats, weights: Floats, distances: Floats
) -> Floats:
    log_weights = np.log(weights + 1e-300)[:, None]
    return np.asarray(log_weights + laplacian_densities(dimension, concentrations, distances))


@dataclass(frozen=True, eq=False, init=False)
class ComplexDirectionalLaplacian(Single):
    """The density c(k) exp(-k sqrt(1 - |mᴴx|²)) on complex unit vectors.

    A common phase changes nothing, and the density integrates to 1 over the whole sphere.

    Parameters
    ----------
    mean : array_like, shape (dimension,)
        m, complex. It is scaled to unit length.
    concentration : float
        k, from 0 (uniform) to 1e6.

    Examples
    --------
    >>> truth = ComplexDirectionalLaplacian([0.6, 0.8j], 12)
    >>> fitted = ComplexDirectionalLaplacian.fit(truth.rvs(5000, random_state=0))
    >>> bool(abs(fitted.mean.conj() @ truth.mean) > 0.9999), round(fitted.concentration)
    (True, 12)
    """

    mean: Complexes
    concentration: float

    def __init__(self, mean: ArrayLike, concentration: float) -> None:
        self._set(ComplexDirectionalLaplacianMixture([np.asarray(mean)], [concentration], [1]))

    @classmethod
    def fit(cls, x: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Find the maximum-likelihood mean, with its first entry real, and the concentration.

        Parameters
        ----------
        x : array_like, shape (points, dimension)
            The points, which are scaled to unit length.
        weights : array_like, shape (points,), optional
            How much each point counts.
        """
        settings = load_settings()
        settings = replace(settings, em=replace(settings.em, tolerance=EXACT_TOLERANCE))
        found = ComplexDirectionalLaplacianMixture.fit(x, 1, weights, settings=settings)
        return cls(found.means[0], float(found.concentrations[0]))
