"""Mixtures of Directional Laplacians (the paper's Definition 3)."""

import numbers
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats, Vectors
from mdld_sep.core.errors import InputError, collect_warnings, warn
from mdld_sep.core.limits import MAX_CONCENTRATION, MAX_SOURCES
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.directional.em import Parameters, fit_with_restarts, log_joint, posterior
from mdld_sep.directional.sampling import draw
from mdld_sep.directional.sphere import (
    distance,
    proportions,
    unit_vectors,
    upper_half,
    weighted_points,
)

RandomState: TypeAlias = int | np.random.Generator | None


def checked_components(
    axes: Vectors, concentrations: ArrayLike, weights: ArrayLike
) -> tuple[Vectors, Floats, Floats]:
    """A mixture's three arrays, read-only, with the weights scaled to add up to 1."""
    if axes.ndim != 2 or len(axes) == 0:
        raise InputError("means must be a list of vectors, one for each component")
    try:
        sharpness, masses = np.array(concentrations, float), np.array(weights, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("concentrations and weights must be lists of numbers") from None
    if sharpness.shape != (len(axes),):
        raise InputError(f"concentrations must be {len(axes)} numbers, one for each mean")
    if not np.all((sharpness >= 0) & (sharpness <= MAX_CONCENTRATION)):
        raise InputError(f"a concentration must be from 0 to {MAX_CONCENTRATION:.0f}")
    fields = axes, sharpness, proportions(masses, len(axes), "mean")
    for field in fields:
        field.flags.writeable = False
    return fields


def checked_size(size: object) -> int:
    """A number of samples, which may be written as 1e3."""
    if not isinstance(size, numbers.Real) or not 0 <= float(size) < 2**53 or float(size) % 1:
        raise InputError(f"size must be a whole number and not negative, but is {size!r:.40}")
    return int(float(size))


@dataclass(frozen=True, eq=False, init=False)
class DirectionalLaplacianMixture(Parameters):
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
        fields = checked_components(unit_vectors(means, "means"), concentrations, weights)
        super().__init__(*fields)

    def _posterior(self, x: ArrayLike) -> tuple[Floats, Floats]:
        points, dimension = unit_vectors(x), self.means.shape[1]
        if points.shape[-1] != dimension:
            raise InputError(f"points have {points.shape[-1]} coordinates, the mean {dimension}")
        cosines = self.means @ points.reshape(-1, dimension).T
        shares, log_density = posterior(log_joint(self, distance(cosines)))
        shape = points.shape[:-1]
        return shares.T.reshape(*shape, len(self.means)), log_density.reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Floats:
        """The log density at points of shape (..., dimension), which are scaled to unit length."""
        return self._posterior(x)[1]

    def pdf(self, x: ArrayLike) -> Floats:
        """The density at points of shape (..., dimension), which are scaled to unit length."""
        return np.exp(self.logpdf(x))

    def responsibilities(self, x: ArrayLike) -> Floats:
        """The paper's p(i|x), shape (..., components): where each point is likely to be from."""
        return self._posterior(x)[0]

    def bic(self, x: ArrayLike) -> float:
        """The Bayesian information criterion on (points, dimension). Lower is better."""
        log_density = self.logpdf(x)
        return self._bic(log_density.size, float(log_density.mean()))

    def _bic(self, points: float, mean_log_density: float) -> float:
        components, dimension = self.means.shape
        free_parameters = components * (dimension + 1) - 1
        return float(free_parameters * np.log(points) - 2 * points * mean_log_density)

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
        settings = settings or load_settings()
        points, masses = weighted_points(x, weights)
        if components is not None:
            return cls._fit(points, masses, components, settings)
        effective_points = float(1 / np.sum(masses**2))

        def criterion(mixture: DirectionalLaplacianMixture) -> float:
            return mixture._bic(effective_points, float(masses @ mixture.logpdf(points)))

        best = cls._fit(points, masses, 1, settings)
        # Fewer points than parameters cannot support another component.
        for count in range(2, min(MAX_SOURCES, len(points) // (points.shape[1] + 1)) + 1):
            # A surplus component converges slowly, which is no cause to warn unless it is kept.
            with collect_warnings() as doubts:
                larger = cls._fit(points, masses, count, settings)
            if criterion(larger) >= criterion(best):
                break
            best = larger
            for message in doubts:
                warn(message)
        return best

    @classmethod
    def _fit(cls, points: Floats, masses: Floats, components: int, settings: Settings) -> Self:
        if not 1 <= components <= len(points):
            raise InputError(f"cannot fit {components} components to {len(points)} points")
        found = fit_with_restarts(points, masses, components, settings)
        order = np.argsort(-found.weights, kind="stable")
        return cls(
            upper_half(found.means[order]), found.concentrations[order], found.weights[order]
        )
