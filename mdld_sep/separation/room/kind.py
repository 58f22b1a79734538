"""A room, as a `Kind`."""

import numpy as np

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.recording import Recording
from mdld_sep.separation import given_turns
from mdld_sep.separation.kind import Arrivals, Kind
from mdld_sep.separation.passes import Found
from mdld_sep.separation.room import model as models
from mdld_sep.separation.room import positions, storing
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.locating.locator import locate
from mdld_sep.separation.room.misfit import misfit
from mdld_sep.separation.room.model import RoomModel
from mdld_sep.separation.room.separating import separate


def _from_turns(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> Found:
    """Where people are seldom alone, they are found blindly, and the turns only say who is who."""
    if not given_turns.are_mostly_at_once(timeline):
        return locate_by_turns(recording, timeline, settings, workers)
    blind = locate(recording, timeline.people, settings, workers)
    estimates = separate(recording, blind.model, given_turns.quick(settings), workers)
    order = [[source] for source in given_turns.sources_matched(timeline, estimates)]
    model = models.with_timeline(models.regrouped(blind.model, order), timeline, recording)
    # What --join would mend is settled by the labels.
    doubts = tuple(doubt for doubt in blind.doubts if doubt.cause is not Cause.ONE_PERSON)
    return Found(model, doubts=doubts, timeline=timeline)


def _misfit(
    recording: Recording, model: RoomModel, settings: Settings, workers: Workers
) -> Doubt | None:
    if doubt := misfit(recording, model, settings, workers):
        return doubt
    if not (pair := positions.sharing_a_place(model)):
        return None
    return Doubt(Cause.SHARED_PLACE, (Remedy.FIT,), {"first": pair[0] + 1, "second": pair[1] + 1})


def _arrivals(model: RoomModel) -> Arrivals:
    (factors, bin_hz), places = models.stored_factors(model), models.places_of(model)
    hertz = np.arange(len(factors)) * bin_hz
    cross_spectra = models.covariances_at(model, hertz, np.arange(2))[..., 1, 0]
    return Arrivals(places.owners, places.delays_ms, hertz, cross_spectra)


ROOM = Kind(
    name="convolutive",
    mixing="convolutive",
    words="a room recording",
    model_type=RoomModel,
    locate=locate,
    separate=separate,
    misfit=_misfit,
    mono_gains=positions.mono_gains,
    describe=lambda model, source, _: positions.describe(model, source),
    fields=storing.fields,
    restore=storing.restore,
    locate_by_turns=_from_turns,
    timeline_in=models.timeline_in,
    joined=models.joined,
    unjoined=models.unjoined,
    intensities=positions.intensities,
    arrivals=_arrivals,
    has_microphones=True,
)
