"""Diarization of a whole room recording, from spatial posteriors and speaker embeddings."""

from dataclasses import dataclass

import numpy as np

from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.networks.segmentation import segmenter_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.model import RoomModel, regrouped
from mdld_sep.separation.room.tracking.listening import listen
from mdld_sep.separation.room.tracking.speaker_activity import dominant_turns, take_turns, turns_in
from mdld_sep.voices.by_place import VoiceSplit, split_by_voice
from mdld_sep.voices.cells import cells_of
from mdld_sep.voices.local_speakers import overlap_in, windows_in

_LEAST_ALONE = 0.25  # of a source's turns
_MOST_OVERLAP = 0.35  # of the talk


@dataclass(frozen=True)
class Tracked:
    timeline: Timeline
    by_voice: bool = False  # if so, its people are not the model's sources


def track(
    model: RoomModel,
    recording: Recording,
    may_split: bool,
    is_doubtful: bool,
    settings: Settings,
    workers: Workers,
) -> Tracked | None:
    """None where the sources take no turns, as in a band."""
    heard = listen(model, recording, settings, workers)
    if not take_turns(heard):
        return None
    dominant = dominant_turns(heard)
    is_drowned = np.any(
        dominant.seconds_alone() < _LEAST_ALONE * np.array(dominant.talking_seconds())
    )
    if (is_doubtful or is_drowned) and _talk_at_once(recording, is_doubtful, settings, workers):
        return None
    if not (may_split and (split := _by_voice(dominant, recording, settings, workers))):
        return Tracked(turns_in(heard, dominant))
    # Seats with one delay still differ in their reflections, which a fit to each voice finds.
    model = locate_by_turns(recording, split.speakers, settings, workers).model
    heard = listen(regrouped(model, split.people), recording, settings, workers)
    return Tracked(_who_speaks(turns_in(heard, split.by_person(split.speakers))), by_voice=True)


def _who_speaks(timeline: Timeline) -> Timeline:
    """A voice whose turns all go to others once places are fitted was a part of theirs."""
    speakers = [[person] for person, talk in enumerate(timeline.talking_seconds()) if talk]
    return timeline.grouped(speakers) if speakers else timeline


def _talk_at_once(recording: Recording, guess: bool, settings: Settings, workers: Workers) -> bool:
    """One of two who talk throughout may always seem to lead, and turns would gag the other.

    Without the segmentation network, the `guess` stands.
    """
    if not (segmenter := segmenter_for(settings)):
        return guess
    pieces = recording.loud_windows(settings.locate.window_seconds, settings.routing.windows)
    channels = (iter([piece[recording.loudest]]) for piece in pieces)
    windows = [x for each in channels for x in windows_in(each, recording.rate, segmenter, workers)]
    return overlap_in(windows) > _MOST_OVERLAP


def _by_voice(
    dominant: Timeline, recording: Recording, settings: Settings, workers: Workers
) -> VoiceSplit | None:
    networks = networks_for(settings)
    cells = cells_of(recording.loudest_channel(), recording.rate, networks, workers)
    return split_by_voice(dominant, cells, networks)
