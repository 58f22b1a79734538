"""Prepare, locate, separate, and make the outputs, for any kind of recording."""

from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import InputError, note, warn
from mdld_sep.kinds import Model, kind_of, likely_kinds, misfit
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.outputs.chain import for_the_kind, make_outputs
from mdld_sep.outputs.request import Request
from mdld_sep.passes import Found, Stems
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.tracks import kind as tracks


def fit_model(recording: Recording, settings: Settings, workers: Workers) -> Found:
    """Pass 1."""
    if settings.sources == "references":
        raise InputError("'sources: references' needs a data set; give a number or auto")
    count = None if settings.sources == "auto" else settings.sources
    kinds = likely_kinds(recording, settings, workers)
    found = next(filter(None, (kind.locate(recording, count, settings, workers) for kind in kinds)))
    for doubt in found.doubts:
        warn(str(doubt))
    return found


def given_model(recording: Recording, model: Model, settings: Settings, workers: Workers) -> Found:
    """In place of pass 1: the user's model, checked against the audio."""
    _check_match(model, recording, settings)
    if settings.output.debleed and kind_of(model) is not tracks:
        note(
            "the model has places, which --debleed does not need: it goes by the tracks themselves"
        )
        return fit_model(recording, settings, workers)
    if doubt := misfit(recording, model, settings, workers):
        warn(str(doubt))
    return Found(model)


def make_stems(recording: Recording, model: Model, settings: Settings, workers: Workers) -> Stems:
    """Pass 2. The work is done as the segments are read."""
    kind = kind_of(model)
    request = Request(recording, model, kind.mono_gains(model), settings, workers)
    return make_outputs(kind.separate(recording, model, for_the_kind(settings), workers), request)


def stored_model(model: Model, settings: Settings) -> Model:
    """The model that goes with the stems."""
    groups = joined_groups(settings.output.join, len(model.means))
    joined: Model = kind_of(model).joined(model, groups) if settings.output.join else model
    return joined


def _check_match(model: Model, recording: Recording, settings: Settings) -> None:
    (sources, channels), kind = model.means.shape, kind_of(model)
    if channels != recording.stream.channels:
        raise InputError(
            f"has {recording.stream.channels} channels, but the model is for {channels}; "
            "fit a model to this file, or leave the model out"
        )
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
