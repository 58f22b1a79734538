"""The full-rank Wiener filter (Duong, Vincent and Gribonval, 2010), on whitened spectra.

Close microphones hear nearly the same thing at low frequencies. Whitening each bin first keeps
their small differences within reach of float32, and changes no filter.
"""

import functools
import operator
from dataclasses import dataclass

import numpy as np

from mdld_sep.core.arrays import TINY, Complexes, Floats, Integers
from mdld_sep.directional import hermitian
from mdld_sep.directional.complex_em import scatter
from mdld_sep.directional.gaussians import relative_variances, solve_mixture, tiles
from mdld_sep.dsp.stft import bin_hertz, istft_by_bin, power_of, stft_by_bin
from mdld_sep.dsp.workers import Mapper

_LEAST_EIGENVALUE = 1e-5  # of the mean; nothing fainter is raised by whitening


@dataclass(frozen=True, eq=False)
class WhitenedSTFT:
    """A stretch of a recording in one frame length."""

    spectra: Complexes  # (bins, channels, frames), whitened
    power: Floats  # (bins, frames), before whitening
    whitening: Complexes  # (bins, channels, channels)
    colouring: Complexes  # its inverse
    hertz: Floats  # (bins,)
    hop: int
    samples: int
    overlap_75: bool  # whether the frames overlap by three quarters

    def signal(self, spectra: Complexes) -> Floats:
        """(bins, ..., frames) in this mixture's frames, as (..., samples)."""
        return istft_by_bin(spectra, self.hop, self.samples, self.overlap_75)

    def times(self, rate: float) -> Floats:
        """(frames,): the middle of each, in seconds."""
        frames = np.arange(self.power.shape[1])
        return np.asarray(((frames - 1) / 2 if self.overlap_75 else frames) * self.hop / rate)

    def products(self, bins: slice = slice(None)) -> Floats:
        """(bins, channels², frames): packed xxᴴ of the points at unit length. They are many."""
        spectra = self.spectra[bins]
        lengths = np.sqrt(power_of(spectra) + np.float32(TINY))
        return hermitian.outer_products(spectra * (1 / lengths)[:, None])

    def scatter(self, masses: Floats) -> Complexes:
        """(bins, sources, C, C) sums of those, weighted by (bins, sources, frames)."""
        return np.concatenate([scatter(self.products(x), masses[x]) for x in tiles(masses)])

    def whitened(self, covariances: Complexes, loading: float) -> Complexes:
        """Carry (bins, sources, channels, channels) into this mixture."""
        matrices = self.whitening[:, None]
        return hermitian.conditioned(matrices @ covariances @ hermitian.adjoint(matrices), loading)

    def coloured(self, covariances: Complexes) -> Complexes:
        matrices = self.colouring[:, None].astype(np.complex128)
        return matrices @ covariances @ hermitian.adjoint(matrices)


def whitened_stft(
    signal: Floats, rate: float, hop: int, bins: int | None = None, overlap_75: bool = False
) -> WhitenedSTFT:
    """From (channels, samples), keeping the lowest `bins`."""
    spectra = stft_by_bin(signal, hop, bins, overlap_75)
    power = power_of(spectra) + np.float32(TINY)
    spread = (spectra * (1 / power)[:, None]) @ hermitian.adjoint(spectra)
    values, vectors = np.linalg.eigh(hermitian.conditioned(spread, 0))
    roots = np.sqrt(np.maximum(values, 0) + _LEAST_EIGENVALUE)[:, None]
    whitening = hermitian.adjoint(vectors / roots)
    spectra = whitening @ spectra
    hertz = bin_hertz(len(spectra), hop, rate)
    return WhitenedSTFT(
        spectra, power, whitening, vectors * roots, hertz, hop, signal.shape[-1], overlap_75
    )


def wiener_images(
    mixture: WhitenedSTFT,
    covariances: Complexes,
    variances: Floats,
    rows: Integers | None = None,
    each: Mapper = map,
) -> Floats:
    """(sources, channels, samples) that add up to the mixture's signal.

    `covariances` are whitened (bins, sources, C, C), and `variances` (bins, sources, frames).
    Sources with one number in `rows` are given as one.
    Overwrites `variances` and the mixture's spectra.
    """
    solved = mixture.spectra

    def solve(tile: slice) -> None:
        variances[tile] = relative_variances(variances[tile])
        solved[tile] = solve_mixture(covariances[tile], variances[tile], solved[tile])

    list(each(solve, tiles(solved)))
    filters = (mixture.colouring[:, None] @ covariances).astype(np.complex64)
    rows = np.arange(variances.shape[1]) if rows is None else rows
    images = np.empty((rows.max() + 1, solved.shape[1], mixture.samples), np.float32)

    def filtered(source: int, channel: int) -> Complexes:
        spectrum = (filters[:, source, channel, None] @ solved)[:, 0]
        spectrum *= variances[:, source]
        return np.asarray(spectrum)

    def fill(index: tuple[int, ...]) -> None:
        parts = (filtered(x, index[1]) for x in np.flatnonzero(rows == index[0]).tolist())
        images[index] = mixture.signal(functools.reduce(operator.iadd, parts))

    list(each(fill, np.ndindex(images.shape[:2])))  # one by one, since each is large
    return images


def source_powers(images: Floats, hop: int, overlap_75: bool, each: Mapper = map) -> Floats:
    """(bins, sources, frames) of (sources, channels, samples)."""
    powers = each(lambda image: power_of(stft_by_bin(image, hop, overlap_75=overlap_75)), images)
    return np.stack(list(powers), axis=1)
