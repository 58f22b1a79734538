"""Which audio of a container to take, and how it stands to the picture."""

import re
from fractions import Fraction
from typing import Any, Literal

import av

from mdld_sep.audio.tags import readable
from mdld_sep.errors import InputError, note

# A codec's own delay can put the sound this far off, which at a low rate is longer.
_SLACK_SECONDS, _SLACK_SAMPLES = 0.05, 2200


def chosen_tracks(container: Any, track: int | Literal["auto"]) -> list[int]:
    """One track; or all of them, where a camera has stored each channel as a mono track."""
    tracks = container.streams.audio
    forms = {x.codec_context and (x.codec_context.channels, x.rate, x.language) for x in tracks}
    if track == "auto" and len(tracks) > 1 and len(forms) == 1 and (min(forms) or [0])[0] == 1:
        note(f"took its {len(tracks)} mono tracks as channels; --set input.track=N takes one")
        return list(range(len(tracks)))
    index = _main_track(container, track)
    if len(tracks) > 1:
        facts = [tracks[index].metadata.get("title"), tracks[index].language]
        named = "".join(f", {readable(fact)}" for fact in facts if fact and fact != "und")
        note(
            f"took audio track {index + 1} of {len(tracks)}{named}; "
            "--set input.track=N takes another"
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


def time_code_seconds(container: Any) -> float | None:
    """Since midnight, from SMPTE time code, in which a semicolon marks drop-frame counting."""
    texts = (each.metadata.get("timecode", "") for each in (container, *container.streams))
    codes = (re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d\d\d?)", text) for text in texts)
    if not (code := next(filter(None, codes), None)):
        return None
    minutes, seconds, frames = 60 * int(code[1]) + int(code[2]), int(code[3]), int(code[5])
    pace = next((x.guessed_rate or x.average_rate for x in container.streams.video), None)
    if frames and not pace:
        note(f"its time code {code[0]} has no frame rate, so the stems get none")
        return None
    nominal = max(1, round(pace or 25))
    count = (60 * minutes + seconds) * nominal + frames
    count -= (code[4] != ":") * (nominal // 15) * (minutes - minutes // 10)
    return float(count / Fraction(pace or 25))
