"""One recording from one or more files: merged, cut to its stretch, and its channels picked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.core.settings.lists import channel_indices
from mdld_sep.core.settings.schema import InputSettings
from mdld_sep.recording.channels import picked
from mdld_sep.recording.clocks.merging import Placement, merged
from mdld_sep.recording.files.inputs import Input, open_inputs
from mdld_sep.recording.files.lining_up import lined_up
from mdld_sep.recording.files.spool import spooled
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.recording import Stream, chosen_stretch


@dataclass(frozen=True)
class Channel:
    """Where one channel of a recording came from."""

    file: int  # the index of its input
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
    inputs: list[Input]
    placements: list[Placement]  # one for each input, if it has several files or streams


def open_take(
    paths: Sequence[Path],
    settings: InputSettings,
    are_tracks: bool = False,
    names: Sequence[str] = (),
) -> Opened:
    """The channels are those of `paths` in order. If they `are_tracks`, each has an owner.

    `names` are what the user calls the files, if not by their paths.
    """
    inputs = open_inputs(paths, names or list(map(str, paths)), settings)
    placements: list[Placement] = []
    if len(inputs) > 1:
        inputs, placements = lined_up(inputs, settings.align == "auto", are_tracks)
    stream = inputs[0].stream
    if len(inputs) > 1:
        streams, are_of_one_file = [x.stream for x in inputs], len(paths) == 1
        stream = merged(streams, [x.name for x in inputs], placements, are_of_one_file)
        stream = replace(stream, names=_channel_names(inputs))
    is_plain = all(x.is_plain and x.stream.rate == stream.rate for x in inputs) and not any(
        x.drift_ppm for x in placements
    )
    tags = [
        x.tags.at_rate(x.stream.rate, stream.rate).later_by(
            round(settings.start * stream.rate) - round(placement.offset_seconds * stream.rate)
        )
        for x, placement in zip(inputs, placements or [Placement()], strict=True)
    ]
    channels = [
        Channel(file, index, x.stream.channels == 1, name, tags[file])
        for file, x in enumerate(inputs)
        for index, name in enumerate(x.tags.track_names(x.stream.channels))
    ]
    stream = chosen_stretch(picked(stream, settings.channels), settings.start, settings.end)
    whole = tags[0] if len(inputs) == 1 else tags[0].without_layout()
    if settings.channels is not None:
        chosen = channel_indices(settings.channels)
        whole = whole if chosen == list(range(len(channels))) else whole.without_layout()
        channels = [channels[index] for index in chosen]
    stream = stream if is_plain and not settings.start else spooled(stream)
    return Opened(stream, whole, channels, inputs, placements)


def _channel_names(inputs: list[Input]) -> tuple[str, ...]:
    return tuple(
        x.name if x.stream.channels == 1 else f"channel {index + 1} of {x.name}"
        for x in inputs
        for index in range(x.stream.channels)
    )
