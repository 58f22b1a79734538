"""WAV, W64 and AIFF as chunks, and where their samples really end."""

import mmap
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

Data: TypeAlias = bytes | mmap.mmap
_MOST_CHUNKS = 1000
_LONGEST_TAIL = 1 << 22  # of chunks after samples whose size is wrong
_LEAST_AUDIO = 512  # fewer bytes than this after the samples are litter
_KNOWN = re.compile(
    rb"LIST|list|id3 |ID3 |bext|iXML|axml|cue |JUNK|junk|PAD |smpl|_PMX|levl|acid|cart|DISP|"
    rb"ANNO|NAME|AUTH|COMT|APPL|MARK"
)


@dataclass(frozen=True)
class _Layout:
    first_chunk: int
    name_bytes: int
    size_bytes: int
    order: Literal["little", "big"]
    alignment: int
    counted_header: int = 0  # W64 counts a chunk's own header in its size


_LAYOUTS = {
    b"RIFF": _Layout(12, 4, 4, "little", 2),
    b"RF64": _Layout(12, 4, 4, "little", 2),
    b"BW64": _Layout(12, 4, 4, "little", 2),
    b"RIFX": _Layout(12, 4, 4, "big", 2),
    b"FORM": _Layout(12, 4, 4, "big", 2),
    b"riff": _Layout(40, 16, 8, "little", 8, 24),
}


@dataclass(frozen=True)
class Chunk:
    name: bytes
    start: int  # of its content
    end: int  # as its header claims


@dataclass(frozen=True)
class Structure:
    order: Literal["little", "big"]
    samples: Chunk  # as far as they really go
    fault: Literal["", "unsized", "longer", "shorter"]  # the samples against what is claimed
    others: list[Chunk]


def _walk(data: Data, position: int, layout: _Layout) -> Iterator[Chunk]:
    for _ in range(_MOST_CHUNKS):
        start = position + layout.name_bytes + layout.size_bytes
        if start > len(data):
            return
        size = int.from_bytes(data[start - layout.size_bytes : start], layout.order)
        size = max(0, size - layout.counted_header)
        yield Chunk(data[position : position + 4], start, start + size)
        position = start + size + -size % layout.alignment


def structure_of(data: Data) -> Structure | None:
    """None if this is no such file."""
    if (layout := _LAYOUTS.get(data[:4])) is None:
        return None
    before, size = list[Chunk](), None
    for chunk in _walk(data, layout.first_chunk, layout):
        if chunk.name == b"ds64":
            size = int.from_bytes(data[chunk.start + 8 : chunk.start + 16], "little")
        if chunk.name in (b"data", b"SSND"):
            break
        before.append(chunk)
    else:
        return None
    start, size = chunk.start, chunk.end - chunk.start if size is None else size
    claimed = start + size
    if chunk.name == b"SSND":
        start += 8 + int.from_bytes(data[start : start + 4], "big")
    fault: Literal["", "unsized", "longer", "shorter"] = ""
    # Some writers leave out the byte that pads an odd size.
    places = (claimed + -size % layout.alignment, claimed)
    after = next((x for x in (_trailing(data, at, layout) for at in places) if x is not None), None)
    if after is not None and claimed <= len(data):
        end = claimed
    elif claimed > len(data) and not _is_placeholder(size):
        end, after, fault = len(data), [], "shorter"
    else:
        end, after = _last_chunks(data, start, layout)
        fault = "unsized" if _is_placeholder(size) else "longer"
        if fault == "longer" and _is_litter(data, claimed, end):
            end, fault = claimed, ""
    return Structure(layout.order, Chunk(chunk.name, min(start, end), end), fault, before + after)


def _is_placeholder(size: int) -> bool:
    """Writers that cannot seek leave 0, or about the largest number that their field holds."""
    limits = (0x7F00_0000, 1 << 31, 1 << 32, 1 << 63, 1 << 64)
    return size <= 8 or any(abs(size - limit) <= 8192 for limit in limits)


def _trailing(
    data: Data, position: int, layout: _Layout, whole: bool = False
) -> list[Chunk] | None:
    """The chunks from here to the end, or None if what lies here is not chunks."""
    found: list[Chunk] = []
    if not whole and data[position : position + 4] in (b"ID3\3", b"ID3\4", b"APET"):
        return found  # a tag that a tagger for MP3 stuck on
    for chunk in _walk(data, position, layout):
        named = re.fullmatch(rb"[ -~]{4}", chunk.name) and chunk.end <= len(data) + 1
        if not (named or (_KNOWN.fullmatch(chunk.name) and not whole)):
            # Text can turn up in samples by chance, but hardly a name that we know.
            return found if not whole and any(_KNOWN.fullmatch(x.name) for x in found) else None
        found.append(chunk)
    return found


def _last_chunks(data: Data, start: int, layout: _Layout) -> tuple[int, list[Chunk]]:
    """Where the samples end if their size is unknown: before the chunks that close the file."""
    tail = max(start, len(data) - _LONGEST_TAIL)
    for mark in _KNOWN.finditer(data[tail:]):
        if found := _trailing(data, tail + mark.start(), layout, whole=True):
            return tail + mark.start(), found
    return len(data), []


def _is_litter(data: Data, start: int, end: int) -> bool:
    """A few stray bytes, or space that a recorder set aside and never filled."""
    pieces = (data[at : min(end, at + (1 << 20))] for at in range(start, end, 1 << 20))
    return end - start < _LEAST_AUDIO or not any(piece.strip(b"\0") for piece in pieces)
