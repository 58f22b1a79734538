"""The Directional Laplacian Distribution (the paper's Definitions 1 and 2)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import load_settings
from mdld_sep.directional.bases import Single
from mdld_sep.directional.em import EXACT_TOLERANCE, fit_from
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.sphere import (
    from_angles,
    principal_axis,
    to_angles,
    upper_half,
    weighted_points,
)


@dataclass(frozen=True, eq=False, init=False)
class DirectionalLaplacian(Single):
    """A sharply peaked distribution of axes, with density c(k) exp(-k sqrt(1 - (mᵀx)²)).

    x and -x are the same point, and the density integrates to 1 over the half sphere.

    Parameters
    ----------
    mean : array_like, shape (dimension,)
        The paper's m. It is scaled to unit length.
    concentration : float
        The paper's k, from 0 (uniform) to 1e6.

    Examples
    --------
    >>> truth = DirectionalLaplacian([0, 0.6, 0.8], 12)
    >>> fitted = DirectionalLaplacian.fit(truth.rvs(5000, random_state=0))
    >>> bool(fitted.mean @ truth.mean > 0.9999), round(fitted.concentration)
    (True, 12)
    """

    mean: Floats
    concentration: float

    def __init__(self, mean: ArrayLike, concentration: float) -> None:
        self._set(DirectionalLaplacianMixture([np.asarray(mean)], [concentration], [1]))

    @classmethod
    def from_angle(cls, angle: float, concentration: float) -> Self:
        """The two-dimensional distribution whose mean lies at `angle`, in radians."""
        return cls(from_angles(angle), concentration)

    @property
    def angle(self) -> float:
        """The angle of a two-dimensional mean, in [0, π)."""
        if len(self.mean) != 2:
            raise InputError("only a two-dimensional distribution has an angle")
        return float(to_angles(self.mean))

    def angle_pdf(self, angles: ArrayLike) -> Floats:
        """The two-dimensional density c(k) exp(-k |sin(θ - m)|) at angles θ, in radians."""
        return self.pdf(from_angles(angles))

    @classmethod
    def fit(cls, x: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Find the maximum-likelihood mean and concentration.

        Parameters
        ----------
        x : array_like, shape (points, dimension)
            The points, which are scaled to unit length.
        weights : array_like, shape (points,), optional
            How much each point counts.
        """
        points, masses = weighted_points(x, weights)
        settings = replace(load_settings().em, tolerance=EXACT_TOLERANCE)
        found = fit_from(points, masses, [principal_axis(points, masses)[None]], settings)
        return cls(upper_half(found.means[0]), float(found.concentrations[0]))
