"""All kinds, and which of them a model is or a recording may be."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import InputError, collect_warnings, warn
from mdld_sep.core.settings import Settings
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.clocks.sync import out_of_step
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import routing
from mdld_sep.separation.delayed.kind import DELAYED
from mdld_sep.separation.kind import Kind
from mdld_sep.separation.mono.kind import MONO
from mdld_sep.separation.mono.locating import is_asked_for
from mdld_sep.separation.mono.model import MonoModel
from mdld_sep.separation.mono.one_position import is_mostly_talk_from_one_position
from mdld_sep.separation.panned.kind import PANNED
from mdld_sep.separation.panned.locating.dialogue import is_surround_mix
from mdld_sep.separation.room.kind import ROOM
from mdld_sep.separation.room.model import RoomModel
from mdld_sep.separation.room.stages import METHODS as ROOM_METHODS
from mdld_sep.separation.tracks.kind import TRACKS
from mdld_sep.separation.tracks.model import TrackModel

Model: TypeAlias = DirectionalLaplacianMixture | RoomModel | TrackModel | MonoModel
KINDS = PANNED, TRACKS, DELAYED, ROOM, MONO
_HARD_PANNED = 0.02  # a gain of the other sign that is only an error
_LEAST_CHECKED_SECONDS = 1  # less shows too little to doubt a model


def kind_of(model: Model) -> Kind:
    return next(kind for kind in KINDS if isinstance(model, kind.model_type))


def shape_of(model: Model) -> tuple[int, int]:
    """How many sources it has, and for how many channels it is."""
    sources, channels = kind_of(model).mono_gains(model).shape
    return sources, channels


def unjoined(model: Model) -> tuple[Model, list[list[int]]]:
    """With every source that --join has united apart again; and the groups that they were in."""
    return kind_of(model).unjoined(model)


def directions_in(model: Model) -> DirectionalLaplacianMixture:
    """The model itself, if it is a distribution that can be sampled."""
    if isinstance(model, RoomModel):
        model.rvs()  # which says why not
    if not isinstance(model, DirectionalLaplacianMixture):
        words = kind_of(model).words
        raise InputError(f"a model of {words} has no directions to draw; sample a panned model")
    return model


def takes_mono(settings: Settings) -> bool:
    """Whether nothing is asked for that needs positions."""
    needs_places = settings.output.debleed or settings.positions or settings.mixing != "auto"
    return not needs_places and (_knows_rooms(settings) or is_asked_for(settings))


def _knows_rooms(settings: Settings) -> bool:
    return settings.locate.method == "peaks" and settings.method in ROOM_METHODS


def likely_kinds(
    recording: Recording, settings: Settings, workers: Workers, by_voice: bool = True
) -> Iterator[Kind]:
    """The kinds to try, in order. The paper's locators and the baselines know only panned mixes."""
    if recording.is_mono:
        yield MONO
    knows_rooms = _knows_rooms(settings)
    is_room = settings.mixing == "convolutive" and not settings.positions
    is_free = knows_rooms and settings.mixing == "auto" and not settings.positions
    if (settings.output.debleed or is_room) and not knows_rooms:
        raise InputError(
            f"{'--debleed' if settings.output.debleed else '--mixing convolutive'} needs the "
            "default locator, and one of the methods " + ", ".join(ROOM_METHODS)
        )
    if settings.output.debleed or is_free:
        yield TRACKS
    if is_free and is_surround_mix(recording):
        yield PANNED
    if lag := out_of_step(recording, settings):
        if is_free:
            yield DELAYED
        warn(str(lag))
    if is_room:
        yield ROOM
    elif settings.positions:
        if doubt := _panned_for_a_room(recording, settings, workers):
            warn(str(doubt))
    elif routing.is_room(recording, settings, workers):
        if is_free:
            yield from (DELAYED, ROOM)
        remedy = Remedy.NO_MIXING if knows_rooms else Remedy.DEFAULTS
        warn(str(Doubt(Cause.SEEMS_A_ROOM, (remedy,))))
    elif is_free and by_voice and _is_talk_from_one_position(recording, settings, workers):
        yield MONO
    yield PANNED


def _is_talk_from_one_position(recording: Recording, settings: Settings, workers: Workers) -> bool:
    if not is_mostly_talk_from_one_position(recording, settings, workers):
        return False
    with collect_warnings():
        found = PANNED.locate(recording, None, settings, workers)
    in_phase = np.sum(np.all(found.model.means > -_HARD_PANNED, axis=1)) if found else 0
    if not found or in_phase < 2 or any(x.cause is not Cause.ONE_POSITION for x in found.doubts):
        return True
    return is_mostly_talk_from_one_position(recording, settings, workers, has_clear_positions=True)


def misfit(
    recording: Recording, model: Model, settings: Settings, workers: Workers
) -> Doubt | None:
    """Why a model that the user gave does not describe this recording."""
    if recording.samples < _LEAST_CHECKED_SECONDS * recording.rate:
        return None
    kind = kind_of(model)
    wrong_kind = _panned_for_a_room(recording, settings, workers) if kind is PANNED else None
    return wrong_kind or kind.misfit(recording, model, settings, workers)


def _panned_for_a_room(recording: Recording, settings: Settings, workers: Workers) -> Doubt | None:
    is_room = routing.is_room(recording, settings, workers)
    return Doubt(Cause.PANNED_FOR_A_ROOM, (Remedy.FIT,)) if is_room else None
