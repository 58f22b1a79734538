"""Exact draws from one Directional Laplacian, in any dimension."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.directional.sphere import upper_half

_ENVELOPE_STEPS = 256


def draw(mean: Floats, concentration: float, count: int, rng: np.random.Generator) -> Floats:
    """(count, dimension) points: an angle to the mean, then a uniform way round it."""
    angles = _draw_angles(len(mean) - 2, concentration, count, rng)[:, None]
    sideways = rng.standard_normal((count, len(mean)))
    sideways -= np.outer(sideways @ mean, mean)
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    return upper_half(np.cos(angles) * mean + np.sin(angles) * sideways)


def _draw_angles(power: int, concentration: float, count: int, rng: np.random.Generator) -> Floats:
    """Draw from exp(-k sin ψ) sin^power ψ on [0, π/2], by rejection under a staircase.

    The density has one peak and the peak is an edge of the staircase, so each step's higher
    end bounds it. The draws are exact: the steps only decide how many are rejected.
    """

    def log_density(angles: Floats) -> Floats:
        sines = np.maximum(np.sin(angles), 1e-300)
        return np.asarray(power * np.log(sines) - concentration * sines)

    def angle_at(exponent: float) -> float:
        """Where k sin ψ reaches `exponent`, or π/2 if it never does."""
        return float(np.arcsin(exponent / concentration if concentration > exponent else 1))

    fine = np.linspace(0, angle_at(3 * power + 40), _ENVELOPE_STEPS)
    edges = np.unique([*fine, angle_at(power), np.pi / 2])
    at_edges = log_density(edges)
    ceilings, widths = np.maximum(at_edges[:-1], at_edges[1:]), np.diff(edges)
    areas = widths * np.exp(ceilings - ceilings.max())
    angles: Floats = np.empty(0)
    while (missing := count - len(angles)) > 0:
        steps = rng.choice(len(areas), size=missing, p=areas / areas.sum())
        proposed = edges[steps] + widths[steps] * rng.random(missing)
        accepted = rng.random(missing) < np.exp(log_density(proposed) - ceilings[steps])
        angles = np.concatenate([angles, proposed[accepted]])
    return angles
