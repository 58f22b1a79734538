"""The one interface that a kind of recording offers, and which kind a recording or a model is."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import InputError, warn
from mdld_sep.core.settings import Settings
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.clocks.sync import warn_if_out_of_step
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import routing
from mdld_sep.separation.delayed import kind as delayed
from mdld_sep.separation.mono import kind as mono
from mdld_sep.separation.mono.model import MonoModel
from mdld_sep.separation.panned import kind as panned
from mdld_sep.separation.passes import Estimates, Found
from mdld_sep.separation.room import kind as room
from mdld_sep.separation.room import model as room_model
from mdld_sep.separation.room.model import RoomModel
from mdld_sep.separation.room.stages import METHODS as ROOM_METHODS
from mdld_sep.separation.tracks import kind as tracks

Model: TypeAlias = DirectionalLaplacianMixture | RoomModel | MonoModel
_FAINT_AMBIENCE = 0.02  # of the power
_LEAST_CHECKED_SECONDS = 1  # less shows too little to doubt a model


class Kind(Protocol):
    """A module with these names. Its functions take only the models that it `owns`."""

    MIXING: str  # as in --mixing and in model files
    WORDS: str

    def owns(self, model: object) -> bool: ...

    def locate(
        self, recording: Recording, sources: int | None, settings: Settings, workers: Workers
    ) -> Found | None:
        """Pass 1, or None if the recording turns out to be of another kind."""

    def separate(
        self, recording: Recording, model: Any, settings: Settings, workers: Workers
    ) -> Estimates: ...

    def mono_gains(self, model: Any) -> Floats:
        """The (sources, channels) that take each image to one channel."""

    def misfit(
        self, recording: Recording, model: Any, settings: Settings, workers: Workers
    ) -> Doubt | None:
        """Why a model that the user gave does not describe this recording."""

    def joined(self, model: Any, groups: Sequence[Sequence[int]]) -> Any:
        """The model to store when each group of sources is one."""

    def intensities(self, model: Any) -> Floats:
        """(sources, channels) in phase with the first, which in ambisonics point at the source."""

    def describe(self, model: Any, index: int) -> str: ...

    def fields(self, model: Any) -> dict[str, object]:
        """What a model file says beyond the means, concentrations and weights."""

    def restore(self, summary: DirectionalLaplacianMixture, document: dict[str, Any]) -> Any:
        """The model in a file of its mixing, or None if that is another kind's."""


KINDS: tuple[Kind, ...] = (panned, tracks, delayed, room, mono)


def unjoined(model: Model) -> tuple[Model, list[list[int]]]:
    """Only a room's model is stored with its joins made."""
    if isinstance(model, RoomModel):
        return room_model.unjoined(model)
    return model, [[source] for source in range(len(model.means))]


def kind_of(model: object) -> Kind:
    return next(kind for kind in KINDS if kind.owns(model))


def takes_mono(settings: Settings, has_voices: bool, model: Model | None) -> bool:
    """Whether something is asked for that one channel can give, and nothing that it cannot."""
    output = settings.output
    needs_places = output.debleed or settings.positions or settings.mixing != "auto"
    is_asked = has_voices or output.turns or output.mixdown or output.denoise or output.dereverb
    return (is_asked or mono.owns(model)) and not needs_places


def likely_kinds(recording: Recording, settings: Settings, workers: Workers) -> Iterator[Kind]:
    """The kinds to try, in order. The paper's locators and the baselines know only panned mixes."""
    if recording.is_mono:
        yield mono
    able = settings.locate.method == "peaks" and settings.method in ROOM_METHODS
    is_room = settings.mixing == "convolutive" and not settings.positions
    if (settings.output.debleed or is_room) and not able:
        raise InputError(
            f"{'--debleed' if settings.output.debleed else '--mixing convolutive'} needs the "
            "default locator, and one of the methods " + ", ".join(ROOM_METHODS)
        )
    if settings.output.debleed or (able and settings.mixing == "auto" and not settings.positions):
        yield tracks
    warn_if_out_of_step(recording, settings)
    if is_room:
        yield room
    elif settings.positions:
        if doubt := _panned_for_a_room(recording, settings, workers):
            warn(str(doubt))
    elif routing.is_room(recording, settings, workers):
        if able and settings.mixing == "auto":
            yield from (delayed, room)
        warn(str(Doubt(Cause.SEEMS_A_ROOM, (Remedy.NO_MIXING if able else Remedy.DEFAULTS,))))
    elif able and _is_talk_from_one_position(recording, settings, workers):
        yield mono
    yield panned


def _is_talk_from_one_position(recording: Recording, settings: Settings, workers: Workers) -> bool:
    """As in a podcast with centred voices over faint ambience, which only voices can part."""
    powers = np.linalg.eigvalsh(recording.covariance)
    is_asked = (settings.output.turns or settings.output.mixdown) and settings.mixing == "auto"
    if not is_asked or powers[:-1].sum() > _FAINT_AMBIENCE * powers[-1]:
        return False
    found = panned.locate(recording, None, settings, workers)
    return len(found.model.means) == 1


def misfit(
    recording: Recording, model: Model, settings: Settings, workers: Workers
) -> Doubt | None:
    if recording.samples < _LEAST_CHECKED_SECONDS * recording.rate:
        return None
    kind = kind_of(model)
    wrong_kind = _panned_for_a_room(recording, settings, workers) if kind is panned else None
    return wrong_kind or kind.misfit(recording, model, settings, workers)


def _panned_for_a_room(recording: Recording, settings: Settings, workers: Workers) -> Doubt | None:
    is_room = routing.is_room(recording, settings, workers)
    return Doubt(Cause.PANNED_FOR_A_ROOM, (Remedy.FIT,)) if is_room else None
