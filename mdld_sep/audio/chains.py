"""Files that are several files end to end. Decoders stop at the first joint, or stumble on it."""

import itertools
import re
from collections.abc import Iterator

from mdld_sep.audio.chunks import Data

_MP3_FRAME = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]"
_ID3 = re.compile(rb"ID3[\x02-\x04]\x00[\x00\x10\x20\x40\x80][\x00-\x7f]{4}")
_LENGTH_FRAME = re.compile(_MP3_FRAME + rb"..(?:..)?(?:\x00{32}|\x00{17}|\x00{9})$", re.DOTALL)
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
        starts = list(_wav_starts(data))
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


def _wav_starts(data: Data) -> Iterator[int]:
    position = 0
    while (
        data[position : position + 4] == b"RIFF" and data[position + 8 : position + 12] == b"WAVE"
    ):
        yield position
        position += 8 + int.from_bytes(data[position + 4 : position + 8], "little")
        position += data[position : position + 1] == b"\0"


def is_mp3(data: Data, start: int) -> bool:
    first = _after_tags(data, start)
    return bool(re.match(_MP3_FRAME, data[first : first + 2]))


def states_its_length(data: Data, start: int) -> bool:
    """Whether an MP3 has a length frame. Without one, a decoder's length is only a guess."""
    first = _after_tags(data, start)
    return bool(re.search(b"Xing|Info", data[first : first + 64]))


def ogg_is_cut_short(data: Data, start: int, end: int) -> bool:
    last = data.rfind(b"OggS\0", start, end)
    page = next(ogg_pages(data, last), None) if last >= 0 else None
    return page is None or page[0] != last or not page[1] & 4 or page[2] > end
