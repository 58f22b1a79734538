"""The two Wiener filters of a sweep. Spectra are whitened (bins, sources, channels, frames).

The multi-frame filter sees each point together with its neighbours in time, and so can follow
reverberation that is longer than a frame. The adaptive one gives each source a covariance for the
whole segment and another for each block of frames, and so can follow someone who moves.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats
from mdld_sep.directional import hermitian
from mdld_sep.directional.gaussians import relative_variances, solve_mixture, tiles
from mdld_sep.dsp.stft import power_of

Values = TypeVar("Values", Floats, Complexes)
_STACKED_LAGS = (0, 1, -1, 2)  # frames
_MOST_STACKED = 18  # lags times channels, which sets the cost
_STACKED_LOADING = 0.001
LOADING = 0.003
_FAR_BLOCK_WEIGHT = 0.01  # the weight of any block in a local covariance, if the block itself has 1


@dataclass(frozen=True, eq=False)
class Covariances:
    """Spatial covariances, each with a mean eigenvalue of about 1."""

    steady: Complexes  # (bins, sources, C, C)
    local: Complexes  # (bins, blocks, sources, C, C)


def block_frames(channels: int) -> int:
    return 8 if channels < 4 else 16


def inner(one: Complexes, other: Complexes) -> Floats:
    """The real inner product over the channels of (..., channels, frames)."""
    return np.asarray((one * other.conj()).sum(axis=-2).real)


def _in_blocks(values: Values, blocks: int) -> Values:
    """(bins, rows, frames) as a view of (bins, blocks, rows, frames of a block)."""
    return values.reshape(*values.shape[:2], blocks, -1).swapaxes(1, 2)


def by_block(matrices: Values, values: Values) -> Values:
    """(bins, blocks, M, N) times (bins, N, frames), giving (bins, M, frames)."""
    bins, blocks, rows = matrices.shape[:3]
    result = np.empty((bins, rows, values.shape[-1]), values.dtype)
    np.matmul(matrices, _in_blocks(values, blocks), out=_in_blocks(result, blocks))
    return result


def stacked(spectra: Complexes) -> Complexes:
    """With a few earlier and later frames as further channels. The frame itself comes first."""
    channels, frames = spectra.shape[-2:]
    padded = np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(2, 2)])
    lags = _STACKED_LAGS[: max(2, _MOST_STACKED // channels)]
    return np.concatenate([padded[..., 2 - lag : 2 - lag + frames] for lag in lags], axis=-2)


def multi_frame_filter(spectra: Complexes, powers: Floats) -> tuple[Complexes, Floats]:
    """New estimates from the sum of these, and their `variance_gradients`.

    The covariances are those of the estimates, with the loud points counting most.
    """
    estimates, wanted = np.empty_like(spectra), np.empty_like(powers)
    around = powers.copy()
    around[..., 1:] += 0.3 * powers[..., :-1]
    around[..., :-1] += 0.3 * powers[..., 1:]
    variances = relative_variances(around**0.7)
    for tile in tiles(spectra, 6000):
        frames = stacked(spectra[tile])
        power = power_of(frames) + np.float32(TINY)
        weights = np.square(relative_variances(power)) * (power / power.mean() + 1e-9) ** -0.35
        sums = (frames * weights[:, :, None]) @ hermitian.adjoint(frames)
        covariances = hermitian.conditioned(sums, _STACKED_LOADING)
        solved = solve_mixture(covariances, variances[tile], frames.sum(axis=1))
        steered = covariances @ solved[:, None]
        estimates[tile] = steered[:, :, : spectra.shape[2]] * variances[tile, :, None]
        wanted[tile] = inner(steered, solved[:, None])
    return estimates, variance_gradients(wanted, variances)


def variance_gradients(forms: Floats, variances: Floats) -> Floats:
    """The log of yᴴRy against its mean, for y = Σ⁻¹x. Above 0, more of R would make x likelier."""
    mean = (forms * variances).sum(axis=1, keepdims=True) + np.float32(TINY)
    return np.asarray(np.log(np.maximum(forms / mean, 1e-4)))


def fit_covariances(products: Floats, weights: Floats) -> tuple[Covariances, Floats, Floats]:
    """From a mixture's packed products, and (bins, sources, frames) weights.

    Also gives each point's weight as a share of its steady and of its local covariance.
    """
    channels = round(products.shape[1] ** 0.5)
    length = block_frames(channels)
    blocks = np.arange(products.shape[2] // length)
    sums = _in_blocks(weights, len(blocks)) @ _in_blocks(products, len(blocks)).swapaxes(2, 3)
    nearness = (np.exp(-np.abs(blocks[:, None] - blocks)) + _FAR_BLOCK_WEIGHT).astype(np.float32)
    local = (nearness @ sums.reshape(*sums.shape[:2], -1)).reshape(sums.shape)

    def scaled(packed: Floats) -> tuple[Complexes, Floats]:
        mean = packed[..., :: channels + 1].mean(axis=-1) + np.float32(TINY)
        packed = packed / mean[..., None]
        packed[..., :: channels + 1] += LOADING
        return hermitian.unpack(packed).astype(np.complex64), mean

    (steady, whole), (local, near) = scaled(sums.sum(axis=1)), scaled(local)
    near = np.repeat(near.swapaxes(1, 2), length, axis=2)
    return Covariances(steady, local), weights / whole[..., None], weights / near


def steer(covariances: Covariances, solved: Complexes) -> tuple[Complexes, Complexes]:
    """Each source's steady and local covariance times (bins, channels, frames)."""
    bins, blocks, sources, channels, _ = covariances.local.shape
    shape = bins, sources, channels, -1
    return (
        (covariances.steady.reshape(bins, -1, channels) @ solved).reshape(shape),
        by_block(covariances.local.reshape(bins, blocks, -1, channels), solved).reshape(shape),
    )


def solve_adaptive(
    covariances: Covariances, steady: Floats, local: Floats, spectra: Complexes
) -> Complexes:
    """Σ⁻¹x of (bins, channels, frames), given the variances of both kinds of covariance."""
    solved = np.empty_like(spectra)
    for tile in tiles(spectra):
        total = hermitian.pack(covariances.steady[tile]).swapaxes(1, 2) @ steady[tile]
        total += by_block(hermitian.pack(covariances.local[tile]).swapaxes(2, 3), local[tile])
        solved[tile] = hermitian.solve(total.swapaxes(0, 1), spectra[tile].swapaxes(0, 1)).swapaxes(
            0, 1
        )
    return solved
