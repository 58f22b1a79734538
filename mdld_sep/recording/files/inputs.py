"""The inputs of one recording: its files, or the audio streams in them."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import InputError, collect_warnings, naming, naming_warnings
from mdld_sep.core.limits import MAX_RATE, MIN_RATE
from mdld_sep.core.settings.schema import InputSettings
from mdld_sep.recording.clocks.merging import in_series
from mdld_sep.recording.files.reading import Sound, open_sound, unreadable
from mdld_sep.recording.files.spool import spooled
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.recording import Stream
from mdld_sep.recording.survey import check_samples


@dataclass(frozen=True)
class Input:
    stream: Stream
    tags: Tags
    is_plain: bool  # whether reading it again costs no more than reading a copy would
    name: str  # in messages
    stem: str  # that its tracks are named after
    files: tuple[str, ...]  # the names of the files that it runs through
    track: int = 0  # from 1, if it is one of several that were taken from its file
    given: int = 0  # the index of its file among those that were given


def open_inputs(
    paths: Sequence[Path], names: Sequence[str], settings: InputSettings
) -> list[Input]:
    """Where there are several, what is said of each starts with its name."""
    inputs = []
    for given, (path, name) in enumerate(zip(paths, names, strict=True)):
        with _about(name, is_one_of_several=len(paths) > 1):
            inputs += [replace(x, given=given) for x in _inputs_in(path, name, settings)]
    if len(inputs) == 1:
        return [replace(inputs[0], stream=_guarded(inputs[0], names[0], is_one_of_several=False))]
    for each in inputs:
        if not MIN_RATE <= each.stream.rate <= MAX_RATE:
            raise InputError(f"{each.name} has a rate of {each.stream.rate} Hz; resample it")
    streams = [_guarded(x, x.name, is_one_of_several=True) for x in inputs]
    return [
        replace(x, stream=stream if x.is_plain else spooled(stream), is_plain=True)
        for x, stream in zip(inputs, streams, strict=True)
    ]


def _inputs_in(path: Path, name: str, settings: InputSettings) -> list[Input]:
    def whole(sound: Sound) -> Input:
        file = Path(name)
        return Input(sound.stream, sound.tags, sound.is_plain, name, file.stem, (file.name,))

    if settings.track == "auto" or isinstance(settings.track, int):
        return [whole(open_sound(path, settings.track, settings.start, name))]
    from mdld_sep.recording.files.decoding import list_tracks  # noqa: PLC0415 - a WAV starts faster without

    with collect_warnings():  # this only tells a file that is no audio
        open_sound(path, 1, settings.start, name)
    tracks = list_tracks(path)
    if len(tracks) < 2 and settings.track == "all":
        return [whole(open_sound(path, "auto", settings.start, name))]
    if settings.track != "all":
        if max(settings.track) > (count := max(1, len(tracks))):
            raise InputError(f"has no audio track {max(settings.track)}; it has {count}")
        if len(numbers := list(dict.fromkeys(settings.track))) == 1:
            return [whole(open_sound(path, numbers[0], settings.start, name))]
        tracks = [tracks[number - 1] for number in numbers]
    inputs, earliest = [], min(tracks, key=lambda track: track.start)
    for track in tracks:
        # Only the earliest says how the sound stands to the picture.
        with contextlib.nullcontext() if track is earliest else collect_warnings():
            sound = open_sound(path, track, settings.start, name)
        late = track.start - earliest.start
        inputs.append(
            Input(
                in_series([sound.stream], [late]),
                sound.tags.later_by(-round(late * sound.stream.rate)),
                is_plain=False,
                name=f"track {track.number} of {name}",
                stem=track.title or f"track_{track.number}",
                files=(Path(name).name,),
                track=track.number,
            )
        )
    return inputs


@contextlib.contextmanager
def _about(name: str, is_one_of_several: bool) -> Iterator[None]:
    with naming(name), naming_warnings(name) if is_one_of_several else contextlib.nullcontext():
        try:
            yield
        except OSError as error:
            raise InputError(unreadable(error)) from None


def _guarded(source: Input, name: str, is_one_of_several: bool) -> Stream:
    """Its stream, with whatever goes wrong in reading it put down to it."""

    def read() -> Blocks:
        blocks, done = source.stream.read(), 0
        while True:
            with _about(name, is_one_of_several):
                if (block := next(blocks, None)) is None:
                    return
                if is_one_of_several:  # resampling would spread a bad sample
                    check_samples(block, done, source.stream.rate)
            done += block.shape[1]
            yield block

    return replace(source.stream, read=read)
