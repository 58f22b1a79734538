"""One recording from one or more files: merged, cut to its stretch, and its channels picked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.audio.reading import Sound, open_sound
from mdld_sep.audio.spool import spooled
from mdld_sep.audio.tags import Tags
from mdld_sep.blocks.recording import Stream, chosen_stretch
from mdld_sep.errors import InputError, warn
from mdld_sep.limits import MAX_RATE, MIN_RATE
from mdld_sep.preparing.channels import picked
from mdld_sep.preparing.merging import Placement, find_placements, merged
from mdld_sep.settings.lists import channel_indices
from mdld_sep.settings.schema import InputSettings


@dataclass(frozen=True)
class Channel:
    """Where one channel of a recording came from."""

    file: int
    index: int  # within that file
    alone: bool  # whether that file has no other
    name: str  # as the recorder named its track, if it did
    tags: Tags  # of that file, on the recording's time line

    @property
    def own_tags(self) -> Tags:
        """For a file of this channel alone."""
        return self.tags if self.alone else self.tags.without_layout()


@dataclass(frozen=True)
class Opened:
    stream: Stream
    tags: Tags
    channels: list[Channel]
    placements: list[Placement]  # one for each file, if there are several


def open_take(paths: Sequence[Path], settings: InputSettings, are_tracks: bool = False) -> Opened:
    """The channels are those of `paths` in order. If they `are_tracks`, each has an owner."""
    sounds = [open_sound(path, settings.track, settings.start) for path in paths]
    stream, is_plain, placements = sounds[0].stream, sounds[0].is_plain, [Placement()]
    if len(sounds) > 1:
        streams = [x.stream if x.is_plain else spooled(x.stream) for x in sounds]
        placements = _placements(paths, sounds, streams, settings, are_tracks)
        stream = replace(merged(streams, paths, placements), names=_names(paths, sounds))
        is_plain = all(x.rate == stream.rate for x in streams) and not any(
            x.drift_ppm for x in placements
        )
    tags = [
        sound.tags.at_rate(sound.stream.rate, stream.rate).later_by(
            round(settings.start * stream.rate) - round(placement.offset_seconds * stream.rate)
        )
        for sound, placement in zip(sounds, placements, strict=True)
    ]
    channels = [
        Channel(file, index, x.stream.channels == 1, x.tags.track_name(index), tags[file])
        for file, x in enumerate(sounds)
        for index in range(x.stream.channels)
    ]
    stream = chosen_stretch(picked(stream, settings.channels), settings.start, settings.end)
    whole = tags[0] if len(sounds) == 1 else tags[0].without_layout()
    if settings.channels is not None:
        chosen = channel_indices(settings.channels)
        whole = whole if chosen == list(range(len(channels))) else whole.without_layout()
        channels = [channels[index] for index in chosen]
    stream = stream if is_plain and not settings.start else spooled(stream)
    return Opened(stream, whole, channels, placements if len(sounds) > 1 else [])


def _names(paths: Sequence[Path], sounds: list[Sound]) -> tuple[str, ...]:
    return tuple(
        str(path) if sound.stream.channels == 1 else f"channel {index + 1} of {path}"
        for path, sound in zip(paths, sounds, strict=True)
        for index in range(sound.stream.channels)
    )


def _placements(
    paths: Sequence[Path],
    sounds: list[Sound],
    streams: list[Stream],
    settings: InputSettings,
    are_tracks: bool,
) -> list[Placement]:
    for path, stream in zip(paths, streams, strict=True):
        if not MIN_RATE <= stream.rate <= MAX_RATE:
            raise InputError(f"{path} has a rate of {stream.rate} Hz; resample it")
    codes = [
        None if (x := each.tags.time_reference) is None else x / each.stream.rate for each in sounds
    ]
    placements = [Placement()] * len(paths)
    if settings.align == "auto":
        placements = find_placements(streams, paths, codes, are_tracks)
    for path, code, placement in zip(paths, codes, placements, strict=True):
        if len({codes[0], code} - {None}) > 1 and placement == placements[0]:
            warn(f"{path} has another time code; the files are merged from their starts")
    return placements
