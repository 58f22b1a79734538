"""Audio files as streams of blocks. What a file is follows from its content, not its name."""

import mmap
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError, naming, warn
from mdld_sep.recording.files import chains, mp3
from mdld_sep.recording.files.chunks import structure_of
from mdld_sep.recording.files.plain import open_plain
from mdld_sep.recording.files.spool import spooled
from mdld_sep.recording.files.stream_choice import TrackChoice
from mdld_sep.recording.files.tags import Tags, wav_tags
from mdld_sep.recording.recording import Stream

_SOUND = ".wav .wave .bwf .rf64 .bw64 .w64 .amb .aif .aiff .aifc .caf .au .flac .ogg .oga .opus"
_MORE_SOUND = ".mp3 .mp2 .m4a .m4b .aac .wma .ac3 .eac3 .dts .mka .weba .ape .wv .tta .amr"
_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .3gp .wmv .flv .mpg .mpeg .mts .m2ts .ogv .mxf"
AUDIO_SUFFIXES = frozenset(f"{_SOUND} {_MORE_SOUND} {_VIDEO}".split())


@dataclass(frozen=True)
class Sound:
    stream: Stream
    tags: Tags
    is_plain: bool  # whether reading it again costs no more than reading a copy would


def open_stream(path: Path) -> Stream:
    """A whole file, to be read any number of times."""
    sound = open_sound(path)
    return sound.stream if sound.is_plain else spooled(sound.stream)


def read_audio(path: Path) -> tuple[Floats, int]:
    """A whole file as (samples, channels), and its rate."""
    stream = open_sound(path).stream
    with naming(path):
        blocks = list(stream.read())
    return np.concatenate([np.empty((stream.channels, 0)), *blocks], axis=1).T, stream.rate


def unreadable(error: OSError) -> str:
    return f"cannot be read ({error.strerror}); check the path"


def check_readable(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: is not a regular file; save the audio to a file first")
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(f"{path}: {unreadable(error)}") from None
    if empty:
        raise InputError(f"{path}: is empty; export or copy it again")


def open_sound(path: Path, track: TrackChoice = "auto", start: float = 0, name: str = "") -> Sound:
    """Each reading of a damaged file goes as far as it can, and warns. Errors use its `name`."""
    check_readable(path)
    with (
        naming(name or path),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        if sound := _open(path, data, track, start):
            return sound
        raise InputError("is not audio or video in a format that mdld-sep reads")


def _open(path: Path, data: mmap.mmap, track: TrackChoice, start: float) -> Sound | None:
    structure, spans, mark = structure_of(data), chains.links_of(data), data[:4]
    plain = (
        open_plain(path, structure) if len(spans) == 1 and (structure or mark == b"caff") else None
    )
    if plain and track not in ("auto", 1):
        raise InputError(f"has no audio track {track}; it has 1")
    tags = wav_tags(data, structure, plain[0].channels) if plain and structure else Tags()
    if plain and structure and mark != b"FORM":
        return Sound(plain[0], tags, plain[1])

    from mdld_sep.recording.files import decoding  # noqa: PLC0415 - a WAV starts faster without it

    def link(first: int, end: int) -> decoding.Link:
        if chains.is_mp3(data, first):
            end, frames = chains.mp3_link(data, first, end)
            return decoding.Link(first, end, is_mp3=True, frames=frames)
        return decoding.Link(
            first, end, mark == b"OggS" and chains.ogg_is_cut_short(data, first, end)
        )

    links = [link(*span) for span in spans]
    # Past stereo, AIFF and CAF have channel orders of their own, which only FFmpeg reads.
    if plain and (mark not in (b"FORM", b"caff") or (plain[1] and plain[0].channels <= 2)):
        text = {**decoding.read_tags(path, links[0]).text, **tags.text}
        return Sound(plain[0], replace(tags, text=text), plain[1])
    is_junky = not chains.is_mp3(data, 0) and decoding.may_be_mp3(path, links[0])
    if is_junky and (first := mp3.first_frame(data)):
        warn(f"passed over {first:,} bytes that are no audio at its start")
        tags, links = decoding.read_tags(path, links[0]), [link(first, len(data))]
    if decoded := decoding.open_decoded(path, links, track, start):
        return Sound(decoded[0], tags if tags.text and is_junky else decoded[1], is_plain=False)
    rare = (
        None
        if mark in (b"OggS", b"fLaC") or chains.is_mp3(data, 0)
        else open_plain(path, structure)
    )
    return rare and Sound(rare[0], Tags(), rare[1])
