"""BSS_EVAL v3 from correlations. The projections are nested, so each error is a difference."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.scoring.correlations import Correlations
from mdld_sep.scoring.projection import Projection, project

Measures = dict[str, Floats]
_ROUNDING_ERROR = 1e-13  # a difference this small beside its terms is rounding error


def decibels(wanted: Floats, error: Floats, scale: Floats | float = 0) -> Floats:
    """Infinite where the error is nothing, or too small beside `scale` to measure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            error > _ROUNDING_ERROR * scale, 10 * np.log10(np.maximum(wanted, 0) / error), np.inf
        )


def own_projections(found: Correlations, pairs: list[tuple[int, int]]) -> list[Projection]:
    """Of each pair's estimate on its reference alone."""
    return [
        project(
            found.among[:, found.rows[r], found.rows[r]],
            found.across[:, found.rows[r], found.columns[e]],
        )
        for r, e in pairs
    ]


def _energies(found: Correlations, pairs: list[tuple[int, int]]) -> tuple[Floats, Floats, Floats]:
    references, estimates = zip(*pairs, strict=True)
    inner = np.array([found.plain(*pair) for pair in pairs])
    return (
        found.reference_energies[list(references)],
        found.estimate_energies[list(estimates)],
        inner,
    )


def si_sdr(found: Correlations, pairs: list[tuple[int, int]]) -> Floats:
    """The scale-invariant SDR (Le Roux and others, 2019), with one gain for all channels."""
    true, made, inner = _energies(found, pairs)
    return decibels(inner**2 / true, made - inner**2 / true, made)


def sdr(
    found: Correlations,
    pairs: list[tuple[int, int]],
    images: bool,
    own: list[Projection] | None = None,
) -> Floats:
    true, made, inner = _energies(found, pairs)
    if images:
        return decibels(true, true + made - 2 * inner, true)
    target = np.array([each.energies.sum() for each in own or own_projections(found, pairs)])
    return decibels(target, made - target, made)


def block_measures(
    found: Correlations,
    pairs: list[tuple[int, int]],
    images: bool,
    own: list[Projection],
    every: Projection,
) -> Measures:
    """`every` is the projection of the estimates on all references."""
    true, made, inner = _energies(found, pairs)
    target = np.array([each.energies.sum() for each in own])
    explained = np.array([every.energies[found.columns[e]].sum() for _, e in pairs])
    measures = {
        "sdr": sdr(found, pairs, images, own),
        "sir": decibels(target, (explained - target) * (len(found.rows) > 1), made),
        "sar": decibels(explained, made - explained, made),
    }
    return measures | ({"isr": decibels(true, true + target - 2 * inner, true)} if images else {})
