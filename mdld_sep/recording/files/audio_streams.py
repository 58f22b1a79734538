"""Which audio of a container to take, and how it stands to the picture."""

from typing import Any, Literal

import av

from mdld_sep.core.errors import InputError, note
from mdld_sep.recording.files.stream_choice import Track, TrackChoice
from mdld_sep.recording.files.tags import readable

# A codec's own delay can put the sound this far off, which at a low rate is longer.
_SLACK_SECONDS = 0.05
_SLACK_SAMPLES = 2200


def title_of(track: Any) -> str:
    return readable(track.metadata.get("title") or track.metadata.get("name", "")).strip()


def chosen_tracks(container: Any, track: TrackChoice) -> list[int]:
    """One track; or all of them, where a camera has stored each channel as a mono track."""
    if isinstance(track, Track):
        return [track.number - 1]
    tracks = container.streams.audio
    codecs = ((x.codec_context, x.language) for x in tracks)
    forms = {codec and (codec.channels, codec.sample_rate, language) for codec, language in codecs}
    if track == "auto" and len(tracks) > 1 and len(forms) == 1 and (min(forms) or [0])[0] == 1:
        note(f"took its {len(tracks)} mono tracks as channels; --set input.track=N takes one")
        return list(range(len(tracks)))
    index = _main_track(container, track)
    if len(tracks) > 1:
        facts = [title_of(tracks[index]), tracks[index].language]
        named = "".join(f", {readable(fact)}" for fact in facts if fact and fact != "und")
        note(
            f"took audio track {index + 1} of {len(tracks)}{named}; "
            "--set input.track=N takes another, and input.track=all takes them all"
        )
    return [index]


def _main_track(container: Any, track: int | Literal["auto"]) -> int:
    tracks = container.streams.audio
    if not tracks:
        raise InputError("has no audio track")
    if track != "auto":
        if track > len(tracks):
            raise InputError(f"has no audio track {track}; it has {len(tracks)}")
        return track - 1

    def rank(index: int) -> tuple[bool, bool, bool]:
        codec, is_default = tracks[index].codec_context, av.stream.Disposition.default
        return (
            codec is None,
            codec is None or codec.channels < 2,
            is_default not in tracks[index].disposition,
        )

    return min(range(len(tracks)), key=rank)


def after_the_picture(container: Any, start: float, rate: int) -> float:
    """The seconds by which sound that starts at `start` follows the picture, with a note."""
    covers = av.stream.Disposition.attached_pic
    films = [x for x in container.streams.video if covers not in x.disposition]
    if not films or films[0].start_time is None:
        return 0.0
    late = start - float(films[0].start_time * films[0].time_base)
    if abs(late) > max(_SLACK_SECONDS, _SLACK_SAMPLES / rate):
        side = "after" if late > 0 else "before"
        note(f"its sound, and so the stems, begin {abs(late):.3f} s {side} its picture")
    return late
