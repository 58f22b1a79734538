"""What we read from a QuickTime file's atoms ourselves."""

import contextlib
import mmap
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

_TO_THE_DESCRIPTIONS = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_TO_THE_REFERENCES = (b"moov", b"trak", b"tref")


def time_code_pace(path: Path) -> Fraction | None:
    """Frames a second of its time code track, which need not be the picture's."""
    with _mapped(path) as data:
        for start, end in _atoms(data, 0, len(data), _TO_THE_DESCRIPTIONS):
            if end - start >= 41 and data[start + 12 : start + 16] == b"tmcd":
                scale, duration, counted = struct.unpack_from(">IIB", data, start + 32)
                if scale and duration:
                    pace = Fraction(scale, duration)
                    return pace * counted / round(pace) if counted and round(pace) else pace
    return None


def without_references(path: Path) -> dict[int, bytes]:
    """Patches that turn each track's references to tracks into padding."""
    with _mapped(path) as data:
        return {start - 4: b"free" for start, _ in _atoms(data, 0, len(data), _TO_THE_REFERENCES)}


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _atoms(
    data: mmap.mmap, start: int, end: int, names: tuple[bytes, ...]
) -> Iterator[tuple[int, int]]:
    """Where the content of each atom lies that is reached through `names`."""
    while start + 16 <= end:
        size, name, long_size = struct.unpack_from(">I4sQ", data, start)
        header, size = (16, long_size) if size == 1 else (8, size or end - start)
        if size < header:
            return
        if name == names[0]:
            content = start + header, min(end, start + size)
            yield from _atoms(data, *content, names[1:]) if names[1:] else [content]
        start += size
