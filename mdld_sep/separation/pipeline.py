"""Analyse, edit, separate, and make the outputs, for any kind of recording."""

import itertools
from dataclasses import replace

from mdld_sep.core.doubts import ANSWERED_BY_A_JOIN, Cause, Doubt, Remedy
from mdld_sep.core.errors import InputError, note, warn
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.settings import Settings
from mdld_sep.core.settings.lists import join_text, joined_groups
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import given_turns
from mdld_sep.separation.kinds import Model, kind_of, likely_kinds, misfit, unjoined
from mdld_sep.separation.mono import kind as mono
from mdld_sep.separation.mono.model import MonoModel, turns_of
from mdld_sep.separation.outputs.chain import for_the_kind, make_outputs
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Found, Stems
from mdld_sep.separation.room import kind as room
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.model import regrouped, timeline_in, with_timeline
from mdld_sep.separation.room.positions import sharing_a_place
from mdld_sep.separation.tracks import kind as tracks


def analyse(
    recording: Recording,
    settings: Settings,
    workers: Workers,
    model: Model | None = None,
    timeline: Timeline | None = None,
) -> tuple[Found, Settings]:
    """Pass 1, from a `model` or a `timeline` if there is one. A model's joins become a setting."""
    if model:
        found, settings = _by_a_model(recording, model, settings, workers)
    elif timeline:
        found = _by_turns(recording, timeline, settings, workers)
    else:
        found = _blindly(recording, settings, workers)
    for doubt in found.doubts:
        if _is_worth_saying(doubt, settings):
            warn(str(doubt))
    return found, settings


def make_stems(recording: Recording, found: Found, settings: Settings, workers: Workers) -> Stems:
    """Pass 2. The work is done as the segments are read."""
    kind, model = kind_of(found.model), found.model
    request = Request(recording, found, kind.mono_gains(model), settings, workers)
    return make_outputs(kind.separate(recording, model, for_the_kind(settings), workers), request)


def stored_model(found: Found, settings: Settings) -> Model:
    """The model that goes with the stems."""
    model: Model = found.model
    if settings.output.join and found.uses is None:
        model = kind_of(model).joined(model, joined_groups(settings.output.join, len(model.means)))
    return model


def _blindly(recording: Recording, settings: Settings, workers: Workers) -> Found:
    if settings.sources == "references":
        raise InputError("'sources: references' needs a data set; give a number or auto")
    count = None if settings.sources == "auto" else settings.sources
    kinds = likely_kinds(recording, settings, workers)
    return next(filter(None, (kind.locate(recording, count, settings, workers) for kind in kinds)))


def _by_turns(recording: Recording, given: Timeline, settings: Settings, workers: Workers) -> Found:
    """A room is fitted to the turns. Other kinds find sources, which the people then share."""
    if settings.output.debleed:
        raise InputError("--debleed gives tracks, not people; leave out --turns-from")
    if isinstance(settings.sources, int) and settings.sources != given.people:
        raise InputError(
            f"{settings.sources} sources were asked for, but the turns have {given.people}; "
            "give only one"
        )
    timeline, doubts = given_turns.within(given, recording)
    doubts = doubts or given_turns.misfit(timeline, recording, settings, workers)
    for kind in likely_kinds(recording, settings, workers):
        if kind is mono:
            return replace(mono.locate_by_turns(recording, timeline), doubts=doubts)
        if kind is room and given_turns.are_mostly_at_once(timeline):
            found = _matched_to_turns(recording, timeline, settings, workers)
            return replace(found, doubts=doubts or found.doubts)
        if kind is room:
            found = locate_by_turns(recording, timeline, settings, workers)
            return replace(found, doubts=doubts or found.doubts)
        if blind := kind.locate(recording, None, settings, workers):
            estimates = kind.separate(recording, blind.model, _quick(settings), workers)
            uses = given_turns.sources_used(timeline, estimates)
            given_turns.check_told_apart(timeline, uses)
            return Found(blind.model, None, doubts, blind.points, timeline, uses)
    raise AssertionError("the panned kind takes any recording")


def _matched_to_turns(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> Found:
    """A room's sources are found without the turns, which then only say who is who."""
    blind = room.locate(recording, timeline.people, settings, workers)
    estimates = room.separate(recording, blind.model, _quick(settings), workers)
    order = [[source] for source in given_turns.sources_matched(timeline, estimates)]
    model = with_timeline(regrouped(blind.model, order), timeline, recording)
    # What --join would mend is settled by the labels.
    doubts = tuple(doubt for doubt in blind.doubts if doubt.cause is not Cause.ONE_PERSON)
    return Found(model, doubts=doubts, timeline=timeline)


def _quick(settings: Settings) -> Settings:
    return replace(settings, method="wiener", output=replace(settings.output, turns=False))


def _by_a_model(
    recording: Recording, given: Model, settings: Settings, workers: Workers
) -> tuple[Found, Settings]:
    _check_match(given, recording, settings)
    if settings.output.debleed and kind_of(given) is not tracks:
        note("the model has places, which --debleed does not need: it goes by the tracks alone")
        return _blindly(recording, settings, workers), settings
    (model, groups), timeline = unjoined(given), timeline_in(given, recording)
    if isinstance(given, MonoModel):
        timeline = turns_of(given, recording.fingerprint)
    asked = joined_groups(settings.output.join, len(groups))
    join = join_text([list(itertools.chain(*(groups[x] for x in group))) for group in asked])
    doubt = None if timeline else misfit(recording, model, settings, workers) or _shared(given)
    found = Found(model, doubts=(doubt,) if doubt else (), timeline=timeline)
    return found, replace(settings, output=replace(settings.output, join=join))


def _shared(model: Model) -> Doubt | None:
    pair = sharing_a_place(model) if kind_of(model) is room else None
    facts = {"first": pair[0] + 1, "second": pair[1] + 1} if pair else {}
    return Doubt(Cause.SHARED_PLACE, (Remedy.FIT,), facts) if pair else None


def _is_worth_saying(doubt: Doubt, settings: Settings) -> bool:
    """One source is enough for some outputs, and a user who joins has judged who is who."""
    output = settings.output
    if doubt.cause is Cause.ONE_PLACE:
        return not (output.denoise or output.dereverb or output.turns or output.mixdown)
    return not (output.join and doubt.cause in ANSWERED_BY_A_JOIN)


def _check_match(model: Model, recording: Recording, settings: Settings) -> None:
    (sources, channels), kind = model.means.shape, kind_of(model)
    if channels != recording.stream.channels:
        raise InputError(
            f"has {recording.stream.channels} channels, but the model is for {channels}; "
            "fit a model to this file, or leave the model out"
        )
    if recording.is_mono and kind is not mono:
        raise InputError(f"is mono in effect, but the model is of {kind.WORDS}; leave it out")
    if isinstance(settings.sources, int) and settings.sources != sources:
        raise InputError(
            f"{settings.sources} sources were asked for, but the model has {sources}; give only one"
        )
    if settings.mixing not in ("auto", kind.MIXING):
        raise InputError(
            f"the mixing is set to {settings.mixing}, but the model is of {kind.WORDS}; "
            "give only one"
        )
    if sources > MAX_SOURCES:
        raise InputError(f"the model has {sources} sources; the limit is {MAX_SOURCES}")
