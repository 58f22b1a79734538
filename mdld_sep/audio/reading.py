"""Audio files as streams of blocks. What a file is follows from its content, not its name."""

import itertools
import mmap
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.audio import chains
from mdld_sep.audio.chunks import structure_of
from mdld_sep.audio.plain import open_plain
from mdld_sep.audio.spool import spooled
from mdld_sep.audio.tags import Tags, wav_tags
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Stream, chosen_stretch
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import InputError, naming, warn
from mdld_sep.settings.schema import InputSettings

_SOUND = ".wav .wave .bwf .rf64 .w64 .aif .aiff .aifc .caf .au .flac .ogg .oga .opus .mp3 .mp2"
_MORE_SOUND = ".m4a .m4b .aac .wma .ac3 .eac3 .dts .mka .weba .ape .wv .tta .amr"
_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .3gp .wmv .flv .mpg .mpeg .mts .m2ts .ogv .mxf"
AUDIO_SUFFIXES = frozenset(f"{_SOUND} {_MORE_SOUND} {_VIDEO}".split())


@dataclass(frozen=True)
class Sound:
    stream: Stream
    tags: Tags
    is_plain: bool  # whether reading it again costs no more than reading a copy would


def open_take(paths: Sequence[Path], settings: InputSettings) -> Sound:
    """The chosen stretch of one recording, whose channels are those of `paths` in order."""
    sounds = [open_sound(path, settings.track) for path in paths]
    sound = sounds[0] if len(sounds) == 1 else _merged(paths, sounds)
    stream = chosen_stretch(sound.stream, settings.start, settings.end)
    tags = sound.tags.later_by(round(settings.start * stream.rate))
    return Sound(stream if sound.is_plain and not settings.start else spooled(stream), tags, True)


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


def check_readable(path: Path) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: is not a regular file; save the audio to a file first")
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if empty:
        raise InputError(f"{path}: is empty; export or copy it again")


def open_sound(path: Path, track: int | Literal["auto"] = "auto") -> Sound:
    """Each reading of a damaged file goes as far as it can, and warns."""
    check_readable(path)
    with (
        naming(path),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        if sound := _open(path, data, track):
            return sound
        raise InputError("is not audio or video in a format that mdld-sep reads")


def _open(path: Path, data: mmap.mmap, track: int | Literal["auto"]) -> Sound | None:
    structure, spans, mark = structure_of(data), chains.links_of(data), data[:4]
    plain = (
        open_plain(path, structure) if len(spans) == 1 and (structure or mark == b"caff") else None
    )
    if plain and track not in ("auto", 1):
        raise InputError(f"has no audio track {track}; it has 1")
    tags = wav_tags(data, structure, plain[0].channels) if plain and structure else Tags()
    if (
        plain
        and structure
        and mark != b"FORM"
        and all(x[0].lower() != b"id3 " for x in tags.chunks)
    ):
        return Sound(plain[0], tags, plain[1])

    from mdld_sep.audio import decoding  # noqa: PLC0415 - a WAV starts faster without it

    links = [
        decoding.Link(
            start,
            end,
            mark == b"OggS" and chains.ogg_is_cut_short(data, start, end),
            not chains.is_mp3(data, start) or chains.states_its_length(data, start),
        )
        for start, end in spans
    ]
    # Past stereo, AIFF and CAF have channel orders of their own, which only FFmpeg reads.
    if plain and (mark not in (b"FORM", b"caff") or (plain[1] and plain[0].channels <= 2)):
        text = {**decoding.read_tags(path, links[0]).text, **tags.text}
        return Sound(plain[0], replace(tags, text=text), plain[1])
    if decoded := decoding.open_decoded(path, links, track):
        return Sound(*decoded, is_plain=False)
    rare = (
        None
        if mark in (b"OggS", b"fLaC") or chains.is_mp3(data, 0)
        else open_plain(path, structure)
    )
    return rare and Sound(rare[0], Tags(), rare[1])


def _merged(paths: Sequence[Path], sounds: list[Sound]) -> Sound:
    streams, first = [sound.stream for sound in sounds], sounds[0]
    for path, sound in zip(paths, sounds, strict=True):
        if sound.stream.rate != first.stream.rate:
            raise InputError(
                f"is at {first.stream.rate} Hz, but {path} at {sound.stream.rate} Hz; "
                "resample them to one rate"
            )
        if len({first.tags.time_reference, sound.tags.time_reference} - {None}) > 1:
            warn(f"{path} has another time code; the files are merged from their starts")

    def read() -> Blocks:
        lengths = np.zeros(len(streams), int)
        for blocks in itertools.zip_longest(*(resized(x.read(), BLOCK_SAMPLES) for x in streams)):
            parts = [
                np.empty((s.channels, 0), "f") if x is None else x
                for s, x in zip(streams, blocks, strict=True)
            ]
            lengths += (sizes := [part.shape[1] for part in parts])
            yield np.concatenate([np.pad(x, ((0, 0), (0, max(sizes) - x.shape[1]))) for x in parts])
        if missing := np.ptp(lengths):
            warn(
                f"{paths[int(lengths.argmin())]} is {missing / first.stream.rate:.3f} s "
                f"shorter than {paths[int(lengths.argmax())]}, so it is padded with silence"
            )

    stream = Stream(
        read, first.stream.rate, sum(x.channels for x in streams), any(x.lossy for x in streams)
    )
    return Sound(stream, first.tags.without_layout(), all(sound.is_plain for sound in sounds))
