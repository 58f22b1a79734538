"""Diarization of a whole room recording, from spatial posteriors and speaker embeddings."""

from dataclasses import dataclass

from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.model import RoomModel, regrouped
from mdld_sep.separation.room.tracking.listening import listen
from mdld_sep.separation.room.tracking.speaker_activity import dominant_turns, take_turns, turns_in
from mdld_sep.voices.by_place import VoiceSplit, split_by_voice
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
    dominant = dominant_turns(heard)
    if not (may_split and (split := _by_voice(dominant, recording, settings, workers))):
        return Tracked(turns_in(heard, dominant))
    # Seats with one delay still differ in their reflections, which a fit to each voice finds.
    model = locate_by_turns(recording, split.speakers, settings, workers).model
    heard = listen(regrouped(model, split.people), recording, settings, workers)
    return Tracked(turns_in(heard, split.by_person(split.speakers)), by_voice=True)


def _by_voice(
    dominant: Timeline, recording: Recording, settings: Settings, workers: Workers
) -> VoiceSplit | None:
    networks = networks_for(settings)
    cells = cells_of(recording.loudest_channel(), recording.rate, networks, workers)
    return split_by_voice(dominant, cells, networks)
