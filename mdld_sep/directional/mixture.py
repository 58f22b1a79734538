"""Mixtures of Directional Laplacians (the paper's Definition 3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError, collect_warnings, warn
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.directional.bases import Mixture, RandomState, checked_size
from mdld_sep.directional.em import Parameters, fit_with_restarts, log_joint
from mdld_sep.directional.rounding import distinct, dithered
from mdld_sep.directional.sampling import draw
from mdld_sep.directional.sphere import (
    unit_vectors,
    upper_half,
    weighted_points,
)


@dataclass(frozen=True, eq=False, init=False)
class DirectionalLaplacianMixture(Parameters, Mixture):
    """A weighted sum of Directional Laplacians. Fitted to audio, each component is a source.

    Parameters
    ----------
    means : array_like, shape (components, dimension)
        The paper's m_i, the columns of the mixing matrix. Each is scaled to unit length.
    concentrations : array_like, shape (components,)
        The paper's k_i, each from 0 to 1e6.
    weights : array_like, shape (components,)
        The paper's a_i. They are scaled to add up to 1.

    Examples
    --------
    >>> truth = DirectionalLaplacianMixture([[1, 0], [1, 1]], [30, 30], [3, 1])
    >>> fitted = DirectionalLaplacianMixture.fit(truth.rvs(4000, random_state=0), 2)
    >>> fitted.weights.round(2)
    array([0.75, 0.25])
    """

    def __init__(self, means: ArrayLike, concentrations: ArrayLike, weights: ArrayLike) -> None:
        self._set(unit_vectors(means, "means"), concentrations, weights)

    def _log_joint(self, distances: Floats) -> Floats:
        return log_joint(self, distances)

    def bic(self, x: ArrayLike) -> float:
        """The Bayesian information criterion on (points, dimension). Lower is better."""
        log_density = self.logpdf(x)
        return bic_of(self.means.shape, log_density.size, float(log_density.sum()))

    def rvs(self, size: int = 1, random_state: RandomState = None) -> Floats:
        """Draw (size, dimension) exact samples, each with its last coordinate positive."""
        size = checked_size(size)
        rng = np.random.default_rng(random_state)
        labels = rng.choice(len(self.means), size=size, p=self.weights)
        samples = np.empty((size, self.means.shape[1]))
        for index, (mean, k) in enumerate(zip(self.means, self.concentrations, strict=True)):
            chosen = labels == index
            samples[chosen] = draw(mean, float(k), int(chosen.sum()), rng)
        return samples

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        components: int | None = None,
        weights: ArrayLike | None = None,
        *,
        settings: Settings | None = None,
    ) -> Self:
        """Fit by EM from several directional k-means starts, heaviest component first.

        Parameters
        ----------
        x : array_like, shape (points, dimension)
            The points, which are scaled to unit length.
        components : int, optional
            By default, components are added for as long as the BIC falls.
        weights : array_like, shape (points,), optional
            How much each point counts, relative to the others.
        settings : Settings, optional
            From `load_settings`. The `em` section and `seed` apply.

        Warns
        -----
        SeparationWarning
            If EM does not converge.
        """
        best = fits_by_count(x, components, weights, settings or load_settings())[0]
        return cls(best.means, best.concentrations, best.weights)


def bic_of(shape: tuple[int, ...], points: float, log_likelihood: float) -> float:
    """For a mixture whose means have this (components, dimension) shape."""
    components, dimension = shape
    free_parameters = components * (dimension + 1) - 1
    return float(free_parameters * np.log(points) - 2 * log_likelihood)


def fits_by_count(
    x: ArrayLike, components: int | None, weights: ArrayLike | None, settings: Settings
) -> tuple[DirectionalLaplacianMixture, list[DirectionalLaplacianMixture]]:
    """The mixture that `fit` gives, and one for each count that was tried."""
    points, masses = weighted_points(x, weights)
    if components is not None and not 1 <= components <= len(points):
        raise InputError(f"cannot fit {components} components to {len(points)} points")
    effective_points = float(1 / np.sum(masses**2))
    if components != 1:
        points = dithered(points, settings.seed)
    if len((joined := distinct(points, masses))[0]) >= (components or 1):
        points, masses = joined

    def criterion(mixture: DirectionalLaplacianMixture) -> float:
        log_likelihood = effective_points * float(masses @ mixture.logpdf(points))
        return bic_of(mixture.means.shape, effective_points, log_likelihood)

    tried = [_fit(points, masses, components or 1, settings)]
    # Fewer points than parameters cannot support another component.
    most = min(MAX_SOURCES, len(points), round(effective_points) // (points.shape[1] + 1))
    while components is None and len(tried) < most:
        # A surplus component converges slowly, which is no cause to warn unless it is kept.
        with collect_warnings() as doubts:
            tried.append(_fit(points, masses, len(tried) + 1, settings))
        if criterion(tried[-1]) >= criterion(tried[-2]):
            return tried[-2], tried
        for message in doubts:
            warn(message)
    return tried[-1], tried


def _fit(
    points: Floats, masses: Floats, components: int, settings: Settings
) -> DirectionalLaplacianMixture:
    found = fit_with_restarts(points, masses, components, settings, guarded=components > 1)
    order = np.argsort(-found.weights, kind="stable")
    means = upper_half(found.means[order])
    return DirectionalLaplacianMixture(means, found.concentrations[order], found.weights[order])
