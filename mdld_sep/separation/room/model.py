"""The model of sources in a room."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from mdld_sep.core.arrays import Complexes, Floats, Integers
from mdld_sep.core.errors import InputError
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.directional import hermitian
from mdld_sep.recording.recording import Recording

_UNKNOWN_SPREAD = 1.0  # of the direct sound's power, where only its delay is known
_LOADING = 1e-6  # on a covariance's diagonal, which keeps it invertible

MOST_FITTED = 8  # microphones at a time: there are too few frames to fit larger covariances
NOISE = -1  # the owner of a place that is no source, such as a fan's


@dataclass(frozen=True, eq=False)
class Places:
    """Every place in a room's model. The first are the sources' main ones, in their order."""

    owners: Integers  # (places,): a source's index, or NOISE
    means: Floats  # (places, channels)
    delays_ms: Floats  # (places, channels)


@dataclass(frozen=True)
class Part:
    """One of the sources that --join made into one. They are still separated apart."""

    source: int
    places: tuple[int, ...]  # its main one first
    concentration: float
    weight: float


@dataclass(frozen=True, eq=False)
class RoomModel:
    """Where sources are in a room, as the microphones hear it. `fit` and `load_model` give one.

    A source that moves has several places. The attributes describe its main one.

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
    # Packed Cholesky factors of the spatial covariances, (bins, places, channels²) from 0 Hz.
    # As factors, half precision is enough, and no rounding can make them indefinite.
    # In a file of many channels, they may be only of those where the means are not zero.
    _factors: Floats
    _bin_hz: float
    _places: Places | None = None  # unless each source has just one
    _parts: tuple[Part, ...] = ()  # if any sources were joined
    _timeline: Timeline | None = None  # of the parts, in the audio that it was fitted to
    _audio: str = ""  # that recording's fingerprint

    def rvs(self, size: int = 1, random_state: object = None) -> NoReturn:
        """Raise `InputError`: there is no one distribution to draw from."""
        raise InputError(
            "a room model cannot be sampled: its sources have another complex direction at every "
            "frequency, not one real direction; sample a panned model"
        )


def room_factors(covariances: Complexes) -> Floats:
    """(bins, sources, channels, channels) as a model keeps them."""
    safe = hermitian.conditioned(covariances.astype(np.complex128), _LOADING)
    return hermitian.pack(np.linalg.cholesky(safe)).astype(np.float16)


def stored_factors(model: RoomModel) -> tuple[Floats, float]:
    return model._factors, model._bin_hz


def places_of(model: RoomModel) -> Places:
    return model._places or Places(np.arange(len(model.means)), model.means, model.delays_ms)


def timeline_in(model: RoomModel, recording: Recording) -> Timeline | None:
    """Places serve any recording, but turns only the one that they are of."""
    return model._timeline if model._audio == recording.fingerprint else None


def with_timeline(model: RoomModel, timeline: Timeline | None, recording: Recording) -> RoomModel:
    return replace(model, _timeline=timeline, _audio=recording.fingerprint) if timeline else model


def regrouped(model: RoomModel, groups: Sequence[Sequence[int]]) -> RoomModel:
    """Make each group of sources one, in this order, and the others noise."""
    owners = np.full(len(model.means) + 1, NOISE)  # the last is noise's
    for number, group in enumerate(groups):
        owners[list(group)] = number
    mains = _mains(model, groups)
    weights = np.array([model.weights[list(group)].sum() for group in groups])
    owners = owners[places_of(model).owners]
    return _with_sources(model, owners, mains, model.concentrations[mains], weights / weights.sum())


def joined(model: RoomModel, groups: Sequence[Sequence[int]]) -> RoomModel:
    """As `regrouped`, but so that `unjoined` gives this model back."""
    owners = places_of(model).owners
    order = _mains_first(_mains(model, groups), len(owners))
    parts = tuple(
        Part(
            next(number for number, group in enumerate(groups) if source in group),
            tuple(order.index(place) for place in np.flatnonzero(owners == source).tolist()),
            float(model.concentrations[source]),
            float(model.weights[source]),
        )
        for source in range(len(model.means))
    )
    whole = regrouped(model, groups)
    return replace(whole, _parts=parts, _timeline=model._timeline, _audio=model._audio)


def unjoined(model: RoomModel) -> tuple[RoomModel, list[list[int]]]:
    """With each part as a source; and the groups that they were joined in."""
    if not (parts := model._parts):
        return model, [[source] for source in range(len(model.means))]
    owners = np.full(len(places_of(model).owners), NOISE)
    for number, part in enumerate(parts):
        owners[list(part.places)] = number
    summary = np.array([(part.concentration, part.weight) for part in parts]).T
    apart = _with_sources(model, owners, [part.places[0] for part in parts], summary[0], summary[1])
    groups = [
        [n for n, x in enumerate(parts) if x.source == source] for source in range(len(model.means))
    ]
    return replace(apart, _timeline=model._timeline, _audio=model._audio), groups


def _mains(model: RoomModel, groups: Sequence[Sequence[int]]) -> list[int]:
    return [max(group, key=lambda source: model.weights[source]) for group in groups]


def _mains_first(mains: list[int], places: int) -> list[int]:
    return mains + [place for place in range(places) if place not in mains]


def _with_sources(
    model: RoomModel, owners: Integers, mains: list[int], concentrations: Floats, weights: Floats
) -> RoomModel:
    """The same places under these `owners`, whose main ones are `mains`."""
    old, order = places_of(model), _mains_first(mains, len(owners))
    places = Places(owners[order], old.means[order], old.delays_ms[order])
    summary = old.means[mains], concentrations, weights, old.delays_ms[mains]
    further = places if len(order) > len(mains) else None
    return RoomModel(*summary, model._factors[:, order], model._bin_hz, further)


def covered_bins(model: RoomModel, hertz: Floats) -> int:
    return int(np.sum(hertz <= (len(model._factors) - 1) * model._bin_hz))


def covariances_at(model: RoomModel, hertz: Floats, channels: Integers) -> Complexes:
    """(bins, places, channels, channels) at rising frequencies, for these of its channels.

    Above the model's band they are a guess from the delays.
    """
    lower = hermitian.lower_triangle(model._factors.astype(float))
    known: Complexes
    if lower.shape[-1] == model.means.shape[1]:
        known = lower[:, :, channels] @ hermitian.adjoint(lower[:, :, channels])
    else:
        rows = (channels[:, None] == np.flatnonzero(model.means.any(axis=0))).astype(float)
        known = hermitian.conditioned(rows @ lower @ hermitian.adjoint(rows @ lower), _LOADING)
    count = covered_bins(model, hertz)
    bins, places = hertz[:count] / model._bin_hz, places_of(model)
    below = np.minimum(bins.astype(int), len(known) - 2)
    part = (bins - below)[:, None, None, None]
    beyond = steering(hertz[count:], places.delays_ms[:, channels], places.means[:, channels])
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
