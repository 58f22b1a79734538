"""What the real and the complex distributions share."""

import abc
import numbers
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats, Vectors
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_CONCENTRATION
from mdld_sep.directional.em import posterior
from mdld_sep.directional.sphere import distance, proportions, unit_vectors

RandomState: TypeAlias = int | np.random.Generator | None


class Density(abc.ABC):
    @abc.abstractmethod
    def logpdf(self, x: ArrayLike) -> Floats: ...

    def pdf(self, x: ArrayLike) -> Floats:
        """The density at points of shape (..., dimension), which are scaled to unit length."""
        return np.exp(self.logpdf(x))


class Mixture(Density):
    means: Vectors
    concentrations: Floats
    weights: Floats

    @abc.abstractmethod
    def _log_joint(self, distances: Floats) -> Floats:
        """log(a_i p_i(x)), from (components, points) distances to the means."""

    @abc.abstractmethod
    def rvs(self, size: int = 1, random_state: RandomState = None) -> Vectors: ...

    def _set(self, means: Vectors, concentrations: ArrayLike, weights: ArrayLike) -> None:
        """Check the three arrays, and keep them read-only, with the weights adding up to 1."""
        if means.ndim != 2 or len(means) == 0:
            raise InputError("means must be a list of vectors, one for each component")
        try:
            sharpness, masses = np.array(concentrations, float), np.array(weights, float)
        except (TypeError, ValueError, OverflowError):
            raise InputError("concentrations and weights must be lists of numbers") from None
        if sharpness.shape != (len(means),):
            raise InputError(f"concentrations must be {len(means)} numbers, one for each mean")
        if not np.all((sharpness >= 0) & (sharpness <= MAX_CONCENTRATION)):
            raise InputError(f"a concentration must be from 0 to {MAX_CONCENTRATION:.0f}")
        masses = proportions(masses, len(means), "mean")
        for name, field in (("means", means), ("concentrations", sharpness), ("weights", masses)):
            field.flags.writeable = False
            object.__setattr__(self, name, field)

    def _posterior(self, x: ArrayLike) -> tuple[Floats, Floats]:
        points = unit_vectors(x, kind=complex if np.iscomplexobj(self.means) else float)
        components, dimension = self.means.shape
        if points.shape[-1] != dimension:
            raise InputError(f"points have {points.shape[-1]} coordinates, the mean {dimension}")
        cosines = np.abs(self.means.conj() @ points.reshape(-1, dimension).T)
        shares, log_density = posterior(self._log_joint(distance(cosines)))
        shape = points.shape[:-1]
        return shares.T.reshape(*shape, components), log_density.reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Floats:
        """The log density at points of shape (..., dimension), which are scaled to unit length."""
        return self._posterior(x)[1]

    def responsibilities(self, x: ArrayLike) -> Floats:
        """The paper's p(i|x), shape (..., components): where each point is likely to be from."""
        return self._posterior(x)[0]


class Single(Density):
    """One distribution, which works as a mixture of one."""

    mean: Vectors
    concentration: float
    _mixture: Mixture

    def _set(self, mixture: Mixture) -> None:
        object.__setattr__(self, "_mixture", mixture)
        object.__setattr__(self, "mean", mixture.means[0])
        object.__setattr__(self, "concentration", float(mixture.concentrations[0]))

    def logpdf(self, x: ArrayLike) -> Floats:
        """The log density at points of shape (..., dimension), which are scaled to unit length."""
        return self._mixture.logpdf(x)

    def rvs(self, size: int = 1, random_state: RandomState = None) -> Vectors:
        """Draw (size, dimension) exact samples, as the mixture's `rvs` does."""
        return self._mixture.rvs(size, random_state)


def checked_size(size: object) -> int:
    """A number of samples, which may be written as 1e3."""
    if not isinstance(size, numbers.Real) or not 0 <= float(size) < 2**53 or float(size) % 1:
        raise InputError(f"size must be a whole number and not negative, but is {size!r:.40}")
    return int(float(size))
