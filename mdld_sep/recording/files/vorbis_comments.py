"""Tags for an Ogg Vorbis file. libsndfile writes few, and a copy by FFmpeg changes the length."""

import itertools
import mmap
import struct
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from mdld_sep.core.errors import note
from mdld_sep.recording.files.chains import ogg_pages

_NAMES = {"track": "tracknumber", "disc": "discnumber", "album_artist": "albumartist"}
_FULL = 255  # bytes in a segment, and segments in a page
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def comment_key(key: str) -> str:
    """In the printable ASCII, without "=", that a Vorbis comment's key must be."""
    letters = (x for x in unicodedata.normalize("NFKD", key) if not unicodedata.combining(x))
    plain = "".join(x if " " <= x <= "}" and x != "=" else f"u{ord(x):04x}" for x in letters)
    if plain != key:
        note(f"the tag {key!r:.40} is named {plain!r:.60} in the stems, whose keys must be ASCII")
    return plain


def copy_with_comments(source: Path, path: Path, metadata: Mapping[str, str]) -> None:
    """`source` is ours: its first page names the codec, and its comments and set-up follow."""
    with (
        source.open("rb") as original,
        mmap.mmap(original.fileno(), 0, access=mmap.ACCESS_READ) as data,
        path.open("wb") as file,
    ):
        pages = (data[start:end] for start, _, end in ogg_pages(data, 0))
        first, (comments, setup) = next(pages), _two_packets(pages)
        packets = _comments(comments, metadata), setup
        headers = (page for packet in packets for page in _paged(packet, serial=first[14:18]))
        for number, page in enumerate(itertools.chain([first], headers, pages)):
            file.write(_numbered(page, number))


def _two_packets(pages: Iterator[bytes]) -> list[bytes]:
    packets = [b""]
    while len(packets) < 3:
        page = next(pages)
        position = 27 + page[26]
        for size in page[27:position]:
            packets[-1] += page[position : position + size]
            position += size
            if size < _FULL:
                packets.append(b"")
    return packets[:2]


def _comments(old: bytes, metadata: Mapping[str, str]) -> bytes:
    vendor_end = 11 + int.from_bytes(old[7:11], "little")
    fields = [f"{_NAMES.get(key, key).upper()}={text}".encode() for key, text in metadata.items()]
    body = b"".join(struct.pack("<I", len(field)) + field for field in fields)
    return old[:vendor_end] + struct.pack("<I", len(fields)) + body + b"\1"


def _paged(packet: bytes, serial: bytes) -> Iterator[bytes]:
    sizes = bytes([_FULL] * (len(packet) // _FULL) + [len(packet) % _FULL])
    for first in range(0, len(sizes), _FULL):
        table = sizes[first : first + _FULL]
        position = 0 if table[-1] < _FULL else -1  # as of a page on which no packet ends
        head = struct.pack("<5s?q4s8xB", b"OggS", first > 0, position, serial, len(table))
        yield head + table + packet[first * _FULL : (first + _FULL) * _FULL]


def _numbered(page: bytes, number: int) -> bytes:
    """Ogg's checksum is zlib's with the bits in the other order, and none inverted."""
    head, rest = page[:18] + struct.pack("<I", number), page[26:]
    mirrored = zlib.crc32((head + bytes(4) + rest).translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return head + mirrored.to_bytes(4, "big").translate(_MIRRORED) + rest
