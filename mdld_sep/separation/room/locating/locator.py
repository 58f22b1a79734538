"""Pass 1 in a room. docs/architecture.md has its diagram."""

import itertools
from dataclasses import replace

from scipy import fft, ndimage

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.settings import Settings
from mdld_sep.core.wording import clock_time
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.channels import without_mixes
from mdld_sep.recording.failures import while_all_work
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.passes import Found
from mdld_sep.separation.room.locating.by_turns import locate_by_turns
from mdld_sep.separation.room.locating.doubts import room_doubts
from mdld_sep.separation.room.locating.excerpt import take_excerpt
from mdld_sep.separation.room.locating.fitting import in_all_channels, in_longer_frames, narrowed
from mdld_sep.separation.room.locating.proposing import Scene, scene_of
from mdld_sep.separation.room.locating.summary import model_of, side_by_side
from mdld_sep.separation.room.model import RoomModel, regrouped, with_timeline
from mdld_sep.separation.room.positions import are_apart, unowned_microphones
from mdld_sep.separation.room.tracking.people import People, find_people
from mdld_sep.separation.room.tracking.tracker import track

_OWN_TURNS_SECONDS = 1
_WORD_FRAMES = 15  # about half a second


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found:
    usable = without_mixes(while_all_work(recording))
    scene = scene_of(take_excerpt(usable, settings, workers), usable, sources, settings)
    with fft.set_workers(workers.threads):
        people = find_people(scene, sources, settings, workers)
        brief = _brief_voice(scene, people)
        model, order = _fitted(scene, people, usable, settings, workers)
    tracked = None
    if not people.are_walking:
        tracked = track(model, usable, not sources, people.places_are_doubtful, settings, workers)
    timeline = tracked.timeline if tracked else None
    doubts = room_doubts(scene.excerpt, people, order, sources, settings.room)
    if tracked and tracked.by_voice:  # which answers the doubts about who is who
        kept = tuple(x for x in doubts if x.cause in (Cause.TOO_SHORT, Cause.NO_PLACES))
        return replace(locate_by_turns(recording, tracked.timeline, settings, workers), doubts=kept)
    if (
        timeline and sources and people.are_too_many
    ):  # for their places, but perhaps not for their voices
        blind = locate(recording, None, settings, workers)
        if len(blind.model.means) == sources:
            return Found(blind.model, timeline=blind.timeline)
    if timeline and min(timeline.talking_seconds()) >= _OWN_TURNS_SECONDS and are_apart(model):
        # Left to itself it would have joined two places, but each has turns, as the user says.
        doubts = tuple(x for x in doubts if x.cause is not Cause.TOO_MANY_ASKED)
    if not sources and not people.are_walking:
        names = map(recording.name_of, unowned_microphones(model)[:1])
        doubts += tuple(Doubt(Cause.UNOWNED_MICROPHONE, (), {"channel": x}) for x in names)
    if brief is not None and timeline:
        facts = {"time": clock_time(brief), "count": timeline.people + 1}
        doubts += (Doubt(Cause.BRIEF_SOUND, (Remedy.ONE_MORE,), facts),)
    runner_up = None if people.are_walking else people.grouping.runner_up
    return Found(with_timeline(model, timeline, recording), runner_up, doubts, timeline=timeline)


def _brief_voice(scene: Scene, people: People) -> float | None:
    """The time of a brief sound whose place just missed being counted as a speaker.

    Only a place that needed an activity prior in the fit counts, since others are reflections.
    """
    fit, place = people.fits[0], people.grouping.missed
    if place is None or fit.priors[place].min() == 1:
        return None
    heard = ndimage.uniform_filter1d(fit.weighted[:, place].sum(axis=0), _WORD_FRAMES)
    return scene.excerpt.time_of(float(fit.mixture.times(scene.excerpt.rate)[heard.argmax()]))


def _fitted(
    scene: Scene, people: People, recording: Recording, settings: Settings, workers: Workers
) -> tuple[RoomModel, list[int]]:
    """The model of the places that were kept; and which of the grouping's each source is."""
    own, grouping, rate = settings.room, people.grouping, scene.excerpt.rate
    kept = sorted(itertools.chain(*grouping.sources, grouping.noise))
    fits = [narrowed(people.fits.pop(), kept, own, workers)]
    fit = in_longer_frames(fits, scene.fitted_signal, rate, own, workers)
    places = model_of(in_all_channels(fit, scene.excerpt.signal, rate, own), recording, scene.gains)
    groups = [[kept.index(place) for place in group] for group in grouping.sources]
    order = side_by_side(regrouped(places, groups), recording.channels, scene.gains).tolist()
    return regrouped(places, [groups[index] for index in order]), order
