"""A stereo file of music among the tracks of --debleed, which is nobody's and stays as it is."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.digests import file_digest
from mdld_sep.core.settings import Settings
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.channels import picked
from mdld_sep.recording.files.stems import Target, write_file
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.files.takes import Opened
from mdld_sep.recording.recording import Stream
from mdld_sep.results.document import Result, Stem
from mdld_sep.results.editing.names import free_label, safe_name
from mdld_sep.results.editing.sound import scratch_path
from mdld_sep.results.locking import name_key
from mdld_sep.results.record import AFTER_THE_SOURCES, MIXDOWN
from mdld_sep.separation.passes import Role
from mdld_sep.voices.talk import is_music


@dataclass(frozen=True)
class Music:
    name: str
    stream: Stream  # on the tracks' time line
    tags: Tags


def without_music(opened: Opened, settings: Settings) -> tuple[Opened, list[Music]]:
    """Only where two tracks of talk are left. A band's instruments are all tracks."""
    if not settings.output.debleed or len(opened.inputs) < 2:
        return opened, []
    by_file = itertools.groupby(range(len(opened.channels)), lambda x: opened.channels[x].file)
    files = {file: list(channels) for file, channels in by_file}
    pairs = [x for x, own in files.items() if len(own) == opened.inputs[x].stream.channels == 2]
    found = [file for file in pairs if _is_music(opened.inputs[file].stream, settings)]
    kept = [channel for file, own in files.items() if file not in found for channel in own]
    if not found or len(kept) < 2 or _is_music(_of(opened.stream, kept), settings):
        return opened, []
    music = [
        Music(
            opened.inputs[x].stem, _of(opened.stream, files[x]), opened.channels[files[x][0]].tags
        )
        for x in found
    ]
    channels = [opened.channels[channel] for channel in kept]
    return replace(opened, stream=_of(opened.stream, kept), channels=channels), music


def _of(stream: Stream, channels: list[int]) -> Stream:
    return picked(stream, ",".join(str(channel + 1) for channel in channels))


def _is_music(stream: Stream, settings: Settings) -> bool:
    """By its first sounds."""
    sounding: Blocks = (block for block in stream.read() if block.any())
    return is_music(sounding, stream.rate, networks_for(settings))


def with_music(result: Result, music: list[Music], draft: Path, target: Target) -> Result:
    """Its files stand after the people's."""
    taken = {*AFTER_THE_SOURCES, MIXDOWN, *map(name_key, result.labels)}
    stems = []
    for number, each in enumerate(music):
        label, path = (
            free_label(safe_name(each.name) or "music", taken),
            scratch_path(draft, target.format),
        )
        taken.add(name_key(label))
        own = replace(target, channels=2, tags=each.tags)
        write_file(each.stream.read, path, result.record.samples, own, result.record.gain)
        role, file = Role("music", number), f"{label}.{target.format}"
        stems.append(Stem(file, path, role, "music, unchanged", digest=file_digest(path)))
    people = result.people
    return replace(result, stems=(*result.stems[:people], *stems, *result.stems[people:]))
