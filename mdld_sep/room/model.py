"""The model of sources in a room."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from mdld_sep.arrays import Complexes, Floats, Integers
from mdld_sep.directional import hermitian
from mdld_sep.errors import InputError

_UNKNOWN_SPREAD = 1.0  # of the direct sound's power, where only its delay is known


@dataclass(frozen=True, eq=False)
class RoomModel:
    """Where sources are in a room, as the microphones hear it. `fit` and `load_model` give one.

    Attributes
    ----------
    means : ndarray, shape (sources, channels)
        Each source's level at each microphone, as a unit vector. It is negative at a microphone
        of reversed polarity.
    concentrations : ndarray, shape (sources,)
        The k of a complex Directional Laplacian with the source's mean spread. Reverberation
        lowers it.
    weights : ndarray, shape (sources,)
        Each source's share of the time-frequency points.
    delays_ms : ndarray, shape (sources, channels)
        How much later than at the first microphone each source arrives.
    """

    means: Floats
    concentrations: Floats
    weights: Floats
    delays_ms: Floats
    # Packed Cholesky factors of the spatial covariances, (bins, sources, channels²) from 0 Hz.
    # As factors, half precision is enough, and no rounding can make them indefinite.
    _factors: Floats
    _bin_hz: float

    def rvs(self, size: int = 1, random_state: object = None) -> NoReturn:
        """Raise `InputError`: there is no one distribution to draw from."""
        raise InputError(
            "a room model cannot be sampled: its sources have another complex direction at every "
            "frequency, not one real direction; sample a panned model"
        )


def room_factors(covariances: Complexes) -> Floats:
    """(bins, sources, channels, channels) as a model keeps them."""
    safe = hermitian.conditioned(covariances.astype(np.complex128), 1e-6)
    return hermitian.pack(np.linalg.cholesky(safe)).astype(np.float16)


def stored_factors(model: RoomModel) -> tuple[Floats, float]:
    return model._factors, model._bin_hz


def covered_bins(model: RoomModel, hertz: Floats) -> int:
    return int(np.sum(hertz <= (len(model._factors) - 1) * model._bin_hz))


def covariances_at(model: RoomModel, hertz: Floats, channels: Integers) -> Complexes:
    """(bins, sources, channels, channels) at rising frequencies, for these of its channels.

    Above the model's band they are a guess from the delays.
    """
    lower = hermitian.lower_triangle(model._factors.astype(float))[:, :, channels]
    known, count = lower @ hermitian.adjoint(lower), covered_bins(model, hertz)
    places = hertz[:count] / model._bin_hz
    below = np.minimum(places.astype(int), len(known) - 2)
    part = (places - below)[:, None, None, None]
    beyond = steering(hertz[count:], model.delays_ms[:, channels], model.means[:, channels])
    guessed = direct_covariances(beyond, _UNKNOWN_SPREAD)
    return np.concatenate([known[below] * (1 - part) + known[below + 1] * part, guessed])


def steering(hertz: Floats, delays_ms: Floats, gains: Floats) -> Complexes:
    """(bins, paths, channels) of direct paths, from their (paths, channels) delays and gains."""
    phases = (hertz[:, None, None] * (-2e-3 * np.pi)).astype(np.float32) * delays_ms.astype("f")
    vectors = np.empty(phases.shape, np.complex64)
    vectors.real, vectors.imag = np.cos(phases) * gains, np.sin(phases) * gains
    return vectors


def direct_covariances(vectors: Complexes, spread: float) -> Complexes:
    """Of sound from (..., channels) directions, with `spread` times as much from all around."""
    return hermitian.conditioned(vectors[..., None] * vectors[..., None, :].conj(), spread)
