"""Source variances, which every Wiener filter takes. Training runs these on torch tensors."""

from mdld_sep.arrays import TINY, Floats

VARIANCE_FLOOR = 1e-5  # as a share of the total, which keeps Σ invertible


def smooth(power: Floats, in_time: float, in_frequency: float) -> Floats:
    """Add to each point of (..., frames, bins) its eight neighbours, with these weights."""
    spread, across = in_time * power, power * 1
    across[..., 1:, :] += spread[..., :-1, :]
    across[..., :-1, :] += spread[..., 1:, :]
    spread = in_frequency * across
    across[..., 1:] += spread[..., :-1]
    across[..., :-1] += spread[..., 1:]
    return across


def shares(variances: Floats) -> Floats:
    """Scale (sources, ...) to floored shares of their sum; the filter needs only ratios."""
    scaled: Floats = variances * (1 / (variances.sum(0) + TINY)) + VARIANCE_FLOOR
    return scaled
