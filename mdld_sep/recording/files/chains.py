"""Files that are several files end to end. Decoders stop at the first joint, or stumble on it."""

import itertools
import re
from collections.abc import Iterator

from mdld_sep.recording.files import mp3
from mdld_sep.recording.files.chunks import Data
from mdld_sep.recording.files.mp3 import FRAME as _MP3_FRAME

_ID3 = re.compile(rb"ID3[\x02-\x04]\x00[\x00\x10\x20\x40\x80][\x00-\x7f]{4}")
_LENGTH_FRAME = re.compile(_MP3_FRAME + rb"..(?:..)?(?:\x00{32}|\x00{17}|\x00{9})$", re.DOTALL)
_LONGEST_TAG = 128
_FLAC = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22")


def links_of(data: Data) -> list[tuple[int, int]]:
    """Where each of the files in `data` starts and ends; most often there is one."""
    first = _after_tags(data, 0)
    if data[first : first + 4] == b"OggS":
        starts = list(_ogg_starts(data, first))
    elif data[first : first + 4] == b"fLaC":
        starts = [mark.start() for mark in _FLAC.finditer(data)]
    elif is_mp3(data, 0):
        starts = _mp3_starts(data)
    else:
        starts = list(_sized_starts(data))
    return list(itertools.pairwise([0, *(start for start in starts if start > first), len(data)]))


def _after_tags(data: Data, position: int) -> int:
    while tag := _ID3.match(data, position):
        size = sum(byte << 7 * place for place, byte in enumerate(tag[0][:5:-1]))
        position += 10 + size + 10 * (tag[0][5] == 0x10)
    return position


def ogg_pages(data: Data, position: int) -> Iterator[tuple[int, int, int]]:
    """Each page's start, flags and claimed end."""
    while 0 <= (position := data.find(b"OggS\0", position)) <= len(data) - 27:
        table = position + 27 + data[position + 26]
        end = table + sum(data[position + 27 : table])
        yield position, data[position + 5], end
        # A link that was cut short has its successor inside its last page.
        position = end if end >= len(data) or data[end : end + 4] == b"OggS" else position + 1


def _ogg_starts(data: Data, first: int) -> Iterator[int]:
    """Streams that play together all begin before any goes on."""
    began = False
    for position, flags, _ in ogg_pages(data, first):
        if flags & 2 and not began:
            yield position
        began = bool(flags & 2)


def _mp3_starts(data: Data) -> list[int]:
    """A file begins with a tag, or with an empty frame that holds its length, or both."""
    tags: dict[int, int] = {}
    for tag in _ID3.finditer(data):
        if re.match(_MP3_FRAME, data[(end := _after_tags(data, tag.start())) : end + 2]):
            tags.setdefault(end, tag.start())
    starts = set(tags.values())
    for mark in re.finditer(rb"(?:Xing|Info)\x00\x00\x00", data):
        if frame := _LENGTH_FRAME.search(data, max(0, mark.start() - 38), mark.start()):
            starts.add(tags.get(frame.start(), frame.start()))
    return sorted(starts)


def _sized_starts(data: Data) -> Iterator[int]:
    """Of files that state their own size, or the sizes of their parts."""
    mark, position = data[:12], 0
    if mark[:4] == b"caff" or mark[4:8] == b"ftyp":
        yield from _starts_among_parts(data, is_caf=mark[:4] == b"caff")
        return
    while data[position : position + 4] == mark[:4] and (size := _stated_bytes(data, position)):
        yield position
        position += size
        position += len(data[position : position + 7]) - len(
            data[position : position + 7].lstrip(b"\0")
        )


def _stated_bytes(data: Data, start: int) -> int:
    head = data[start : start + 28]
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        return 8 + int.from_bytes(head[4:8], "little")
    if head[:4] in (b"RF64", b"BW64"):
        return 8 + int.from_bytes(head[20:28], "little")
    if head[:4] == b".snd":
        return int.from_bytes(head[4:8]) + int.from_bytes(head[8:12])
    if head[:4] == b"FORM":
        return 8 + int.from_bytes(head[4:8])
    return int.from_bytes(head[16:24], "little") if head[:4] == b"riff" else 0


def _starts_among_parts(data: Data, is_caf: bool) -> Iterator[int]:
    position = 0
    while len(head := data[position : position + 16]) == 16:
        if head[:4] == b"caff" if is_caf else head[4:8] == b"ftyp":
            yield position
        if is_caf:
            size = 8 if head[:4] == b"caff" else 12 + int.from_bytes(head[4:12])
        else:
            size = int.from_bytes(head[8:16] if head[:4] == b"\0\0\0\1" else head[:4])
        if size < 8:
            return
        position += size


def is_mp3(data: Data, start: int) -> bool:
    first = _after_tags(data, start)
    return bool(re.match(_MP3_FRAME, data[first : first + 2]))


def mp3_link(data: Data, start: int, end: int) -> tuple[int, int]:
    """Where an MP3's sound ends, before any junk; and the frames that it states, or 0."""
    first = _after_tags(data, start)
    frames, size = mp3.stated_size(data, first) or (0, 0)
    has_junk = (
        size
        and end - first - size > _LONGEST_TAG
        and mp3.first_frame(data[first + size : end]) is None
    )
    return first + size if has_junk and data[end - 128 : end - 125] != b"TAG" else end, frames


def ogg_is_cut_short(data: Data, start: int, end: int) -> bool:
    last = data.rfind(b"OggS\0", start, end)
    page = next(ogg_pages(data, last), None) if last >= 0 else None
    return page is None or page[0] != last or not page[1] & 4 or page[2] > end
