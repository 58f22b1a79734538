"""Who is where, when: from places, voices and continuity, over the whole recording."""

from dataclasses import dataclass

from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.model import RoomModel, regrouped
from mdld_sep.separation.room.tracking.listening import listen
from mdld_sep.separation.room.tracking.speaker_activity import floor_in, take_turns, turns_in
from mdld_sep.voices.by_place import Told, told_by_voice
from mdld_sep.voices.cells import cells_of


@dataclass(frozen=True)
class Tracked:
    timeline: Timeline
    by_voice: bool = False  # if so, its people are not the model's sources


def track(
    model: RoomModel, recording: Recording, may_split: bool, settings: Settings, workers: Workers
) -> Tracked | None:
    """None where the sources take no turns, as in a band."""
    heard = listen(model, recording, settings, workers)
    if not take_turns(heard):
        return None
    floor = floor_in(heard)
    if not (may_split and (told := _by_voice(floor, recording, settings, workers))):
        return Tracked(turns_in(heard, floor))
    # Seats with one delay still differ in their reflections, which a fit to each voice finds.
    model = locate_by_turns(recording, told.speakers, settings, workers).model
    heard = listen(regrouped(model, told.people), recording, settings, workers)
    return Tracked(turns_in(heard, told.by_person(told.speakers)), by_voice=True)


def _by_voice(
    floor: Timeline, recording: Recording, settings: Settings, workers: Workers
) -> Told | None:
    networks = networks_for(settings)
    cells = cells_of(recording.loudest_channel(), recording.rate, networks, workers)
    return told_by_voice(floor, cells, networks)
