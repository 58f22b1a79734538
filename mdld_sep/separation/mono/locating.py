"""Pass 1 for talk from one position: who speaks when, by voice alone."""

from collections.abc import Callable

from mdld_sep.core.doubts import Cause, Doubt, Remedy
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.turns import Timeline, timeline_from
from mdld_sep.dsp.workers import Workers
from mdld_sep.networks import segmentation
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.mono.model import mono_model
from mdld_sep.separation.mono.one_position import has_turns_elsewhere
from mdld_sep.separation.passes import Found
from mdld_sep.voices.by_place import split_by_voice
from mdld_sep.voices.cells import cells_of
from mdld_sep.voices.diarization import diarize
from mdld_sep.voices.local_speakers import overlap_in, windows_in
from mdld_sep.voices.voting import Heard

_LEAST_OVERLAP_TO_REPORT = 0.005  # these are shares of the talk
_MOST_OVERLAP_OF_ONE = 0.08
_MOST_OVERLAP = 0.5
_LEAST_TALK_SECONDS, _MOST_ODD_SECONDS = 0.5, 2
_COST = "which miss brief talkers and overlap, and often count too few"


def is_asked_for(settings: Settings) -> bool:
    """Whether an option wants something that one channel can always give."""
    own = settings.output
    return own.turns or own.mixdown or own.denoise or own.dereverb


def locate(
    recording: Recording, sources: int | None, settings: Settings, workers: Workers
) -> Found | None:
    """None if it has several channels, and positions will do better after all."""
    turns_of, overlap, network = _listened(recording, settings, workers)
    timeline, is_asked = turns_of(None), is_asked_for(settings)
    has_talk = sum(timeline.talking_seconds()) >= _LEAST_TALK_SECONDS
    if not recording.is_mono:
        is_useful = has_talk and overlap <= _MOST_OVERLAP and (is_asked or timeline.people > 1)
        if not is_useful or has_turns_elsewhere(recording, timeline):
            return None
    elif not is_asked and (not has_talk or overlap > _MOST_OVERLAP):
        why = f"People speak at once in {overlap:.0%} of it" if has_talk else "It holds no talk"
        raise InputError(
            f"{recording.mono_because}. {why}, so voices cannot split it; give 2 or more channels, "
            "or --merge one file for each microphone. --turns goes by turns all the same"
        )
    if sources and (timeline := turns_of(sources)).people < sources:
        raise InputError(f"has too little speech to tell {sources} voices apart; leave out -n")
    _report_overlap(timeline)
    doubts = []
    if settings.output.turns and not timeline.turns:
        doubts.append(Doubt(Cause.NO_SPEECH))
    talk = sum(timeline.talking_seconds())
    has_company = overlap * talk > max(_MOST_OVERLAP_OF_ONE * talk, _MOST_ODD_SECONDS)
    if not sources and timeline.people == 1 and has_company:
        doubts.append(Doubt(Cause.LIKE_VOICES, (Remedy.NUMBER,), {"share": overlap}))
    model = mono_model(timeline, recording)
    return Found(model, doubts=tuple(doubts), timeline=timeline, segmentation=network)


def locate_by_turns(
    recording: Recording, timeline: Timeline, settings: Settings, workers: Workers
) -> Found:
    _report_overlap(timeline)
    return Found(mono_model(timeline, recording), timeline=timeline)


def _listened(
    recording: Recording, settings: Settings, workers: Workers
) -> tuple[Callable[[int | None], Timeline], float, str]:
    """The turns for a count or None; the share of overlap that is heard; and by which network."""
    networks, rate = networks_for(settings), recording.rate
    seconds, segmenter = recording.samples / rate, segmentation.segmenter_for(settings, _COST)
    cells = cells_of(recording.main_component(), rate, networks, workers)
    if segmenter:
        windows = windows_in(recording.main_component(), rate, segmenter, workers)
        heard = Heard(windows, cells, networks)
        return lambda count: diarize(heard, seconds, count), overlap_in(windows), segmentation.NAME
    speech = timeline_from(cells.speech[None] > 0, cells.step, seconds)

    def by_the_built_in(count: int | None) -> Timeline:
        told = split_by_voice(speech, cells, networks, count)
        return told.by_person(told.speakers) if told else speech

    return by_the_built_in, 0, segmentation.BUILT_IN


def _report_overlap(timeline: Timeline) -> None:
    if (share := timeline.overlap) >= _LEAST_OVERLAP_TO_REPORT:
        note(f"people speak at once in {share:.0%} of the talk; that is in each of their files")
