"""Source variances, which every Wiener filter takes. Training runs these on torch tensors."""

from mdld_sep.core.arrays import TINY, Floats

VARIANCE_FLOOR = 1e-5  # as a share of the total, which keeps Σ invertible


def relative_variances(variances: Floats) -> Floats:
    """Scale (sources, ...) to floored shares of their sum; the filter needs only ratios."""
    scaled: Floats = variances * (1 / (variances.sum(0) + TINY))
    scaled += VARIANCE_FLOOR
    return scaled
