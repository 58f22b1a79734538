"""Pairing references and estimates."""

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.scoring.correlations import Correlations


def match(found: Correlations, estimates: int, as_images: bool) -> list[tuple[int, int]]:
    """The pairs, among the first `estimates`, with the best mean ratio of likeness to the rest."""
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415 - slow to import

    likeness: Floats = np.array(
        [
            [_likeness(found, r, e, as_images) for e in range(estimates)]
            for r in range(len(found.rows))
        ]
    )
    # As a ratio in dB this is the SIR, whose mean is what BSS_EVAL's own matching maximises.
    ratios = np.log((likeness + 1e-12) / np.maximum(1 - likeness, 1e-12))
    rows, columns = linear_sum_assignment(ratios, maximize=True)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _likeness(found: Correlations, reference: int, estimate: int, as_images: bool) -> float:
    """The share of the estimate's energy that the reference explains.

    A dry source reaches the microphones late, so for source measures its best lag counts.
    """
    across = found.across[
        : 1 if as_images else None, found.rows[reference], found.columns[estimate]
    ]
    return float(np.square(across).sum(axis=(1, 2)).max() / found.estimate_energies[estimate])
