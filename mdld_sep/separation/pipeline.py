"""Analyse, edit, separate, and make the outputs, for any kind of recording."""

import itertools
from dataclasses import replace

from mdld_sep.core.doubts import ANSWERED_BY_A_JOIN, Cause, Doubt
from mdld_sep.core.errors import InputError, collect_warnings, note, say_again, warn
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.progress import Progress, rereading, stages, unseen
from mdld_sep.core.settings import Settings
from mdld_sep.core.settings.lists import join_text, joined_groups
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import given_turns
from mdld_sep.separation.kinds import Model, kind_of, likely_kinds, misfit, shape_of
from mdld_sep.separation.mono.one_position import has_turns_elsewhere
from mdld_sep.separation.outputs.chain import for_the_kind, make_outputs
from mdld_sep.separation.outputs.request import Request
from mdld_sep.separation.passes import Found, Segment, Stems
from mdld_sep.separation.phantoms import phantoms_in

_PASS_COSTS = 1, 2
_USUAL_READINGS = 4  # of the whole recording, in pass 1


def analyse(
    recording: Recording,
    settings: Settings,
    workers: Workers,
    model: Model | None = None,
    timeline: Timeline | None = None,
    by_voice: bool = True,
) -> tuple[Found, Settings]:
    """Pass 1, from a `model` or a `timeline` if there is one. A model's joins become a setting.

    Unless `by_voice`, talk from one position is that position, whose model serves other audio too.
    """
    if model:
        found, settings = _by_a_model(recording, model, settings, workers)
    elif timeline:
        found = _by_turns(recording, timeline, settings, workers)
    else:
        found = _blindly(recording, settings, workers, by_voice)
    for doubt in found.doubts:
        if _is_worth_saying(doubt, settings):
            warn(str(doubt))
    return found, settings


def separated(
    recording: Recording,
    settings: Settings,
    workers: Workers,
    model: Model | None = None,
    timeline: Timeline | None = None,
    needs_turns: bool = False,
    progress: Progress = unseen,
) -> tuple[Found, Stems, Settings]:
    """Both passes: the one job that the command and the API run. See `analyse`.

    Pass 2 is done as the stems' segments are read. They carry the activity that tells the turns, if
    the settings ask for turns or the caller `needs_turns`.
    """
    first, second = stages(progress, *_PASS_COSTS)
    found, settings = analyse(watched(recording, first), settings, workers, model, timeline)
    output = replace(settings.output, turns=settings.output.turns or needs_turns)
    stems = make_stems(recording, found, replace(settings, output=output), workers)

    def told(segment: Segment) -> Segment:
        second((segment.start + segment.audio.shape[-1]) / recording.samples)
        return segment

    return found, replace(stems, segments=map(told, stems.segments)), settings


def watched(recording: Recording, progress: Progress) -> Recording:
    """So that it tells how far pass 1 is."""
    return recording.through(rereading(progress, _USUAL_READINGS * recording.samples))


def make_stems(recording: Recording, found: Found, settings: Settings, workers: Workers) -> Stems:
    """Pass 2."""
    kind, model = kind_of(found.model), found.model
    request = Request(recording, found, kind.mono_gains(model), settings, workers)
    return make_outputs(kind.separate(recording, model, for_the_kind(settings), workers), request)


def stored_model(found: Found, settings: Settings) -> Model:
    """The model that goes with the stems."""
    model: Model = found.model
    if settings.output.join and found.uses is None:
        model = kind_of(model).joined(
            model, joined_groups(settings.output.join, len(model.weights))
        )
    return model


def _blindly(
    recording: Recording, settings: Settings, workers: Workers, by_voice: bool = True
) -> Found:
    if settings.sources == "references":
        raise InputError("'sources: references' needs a data set; give a number or auto")
    count = None if settings.sources == "auto" else settings.sources

    def located(count: int | None) -> tuple[Found, list[str]]:
        with collect_warnings() as said:
            kinds = likely_kinds(recording, settings, workers, by_voice)
            tried = (kind.locate(recording, count, settings, workers) for kind in kinds)
            return next(filter(None, tried)), said

    found, said = located(count)
    counted, output = len(found.model.weights), settings.output
    named = 0 if output.join or output.only else len(output.names or ())
    if not (count or settings.positions or output.debleed):
        if counted < named <= MAX_SOURCES:
            found, said = located(named)
        is_close = found.runner_up == counted - 1
        while counted > named and (
            extra := phantoms_in(found, is_close, recording, settings, workers)
        ):
            counted, is_close = counted - extra, True  # a count that was wrong is still in doubt
            found, said = located(counted)
    say_again(said)
    return found


def _by_turns(recording: Recording, given: Timeline, settings: Settings, workers: Workers) -> Found:
    """Some kinds are fitted to the turns. The others find sources, which the people then share."""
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
        has_positions = kind.is_split_by_time and not recording.is_mono
        if has_positions and has_turns_elsewhere(recording, timeline):
            continue
        if kind.locate_by_turns:
            found = kind.locate_by_turns(recording, timeline, settings, workers)
            return replace(found, doubts=doubts or found.doubts)
        if blind := kind.locate(recording, None, settings, workers):
            estimates = kind.separate(recording, blind.model, given_turns.quick(settings), workers)
            uses = given_turns.sources_used(timeline, estimates)
            given_turns.check_told_apart(timeline, uses)
            return Found(blind.model, None, doubts, blind.points, timeline, uses)
    raise AssertionError("the panned kind takes any recording")


def _by_a_model(
    recording: Recording, given: Model, settings: Settings, workers: Workers
) -> tuple[Found, Settings]:
    _check_match(given, recording, settings)
    kind = kind_of(given)
    if settings.output.debleed and not kind.has_bleed:
        note("the model has places, which --debleed does not need: it goes by the tracks alone")
        return _blindly(recording, settings, workers), settings
    (model, groups), timeline = kind.unjoined(given), kind.timeline_in(given, recording)
    asked = joined_groups(settings.output.join, len(groups))
    join = join_text([list(itertools.chain(*(groups[x] for x in group))) for group in asked])
    doubt = None if timeline else misfit(recording, model, settings, workers)
    found = Found(model, doubts=(doubt,) if doubt else (), timeline=timeline)
    return found, replace(settings, output=replace(settings.output, join=join))


def _is_worth_saying(doubt: Doubt, settings: Settings) -> bool:
    """One source is enough for some outputs, and a user who joins has judged who is who."""
    output = settings.output
    if doubt.cause is Cause.ONE_PLACE:
        return not (output.denoise or output.dereverb or output.turns or output.mixdown)
    return not (output.join and doubt.cause in ANSWERED_BY_A_JOIN)


def _check_match(model: Model, recording: Recording, settings: Settings) -> None:
    (sources, channels), kind = shape_of(model), kind_of(model)
    if channels != recording.stream.channels:
        raise InputError(
            f"has {recording.stream.channels} channels, but the model is for {channels}; "
            "fit a model to this file, or leave the model out"
        )
    if recording.is_mono and not kind.is_split_by_time:
        raise InputError(f"is mono in effect, but the model is of {kind.words}; leave it out")
    if isinstance(settings.sources, int) and settings.sources != sources:
        raise InputError(
            f"{settings.sources} sources were asked for, but the model has {sources}; give only one"
        )
    if settings.mixing not in ("auto", kind.mixing):
        raise InputError(
            f"the mixing is set to {settings.mixing}, but the model is of {kind.words}; "
            "give only one"
        )
    if sources > MAX_SOURCES:
        raise InputError(f"the model has {sources} sources; the limit is {MAX_SOURCES}")
