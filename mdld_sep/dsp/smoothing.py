"""Local sums over time and frequency. Training runs this on torch tensors."""

from mdld_sep.core.arrays import Floats


def smooth(power: Floats, in_time: float, in_frequency: float) -> Floats:
    """Add to each point of (..., frames, bins) its eight neighbours, with these weights."""
    # Shifting one long row is twice as fast as shifting each frame.
    bins, row = power.shape[-1], power.reshape(*power.shape[:-2], -1)
    spread, across = in_time * row, row * 1
    across[..., bins:] += spread[..., :-bins]
    across[..., :-bins] += spread[..., bins:]
    spread = in_frequency * across
    highest = spread[..., bins - 1 :: bins] * 1
    spread[..., bins - 1 :: bins] = 0  # or it would reach the next frame's lowest bin
    across[..., 1:] += spread[..., :-1]
    spread[..., bins - 1 :: bins] = highest
    spread[..., ::bins] = 0
    across[..., :-1] += spread[..., 1:]
    return across.reshape(power.shape)
