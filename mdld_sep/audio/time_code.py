"""SMPTE time code in a container, as seconds since midnight."""

import mmap
import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from mdld_sep.errors import note

_TO_THE_DESCRIPTIONS = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")


def time_code_seconds(path: Path, container: Any) -> float | None:
    """A semicolon marks drop-frame counting."""
    texts = (each.metadata.get("timecode", "") for each in (container, *container.streams))
    codes = (re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d\d\d?)", text) for text in texts)
    if not (code := next(filter(None, codes), None)):
        return None
    minutes, seconds, frames = 60 * int(code[1]) + int(code[2]), int(code[3]), int(code[5])
    pace = _own_pace(path) if "mov" in container.format.name else None
    pace = pace or _pace_of_the_picture(container)
    if frames and not pace:
        note(f"its time code {code[0]} has no frame rate, so the stems get none")
        return None
    nominal = max(1, round(pace or 25))
    count = (60 * minutes + seconds) * nominal + frames
    count -= (code[4] != ":") * (nominal // 15) * (minutes - minutes // 10)
    return float(count / Fraction(pace or 25))


def _pace_of_the_picture(container: Any) -> Fraction | None:
    rate = next((x.guessed_rate or x.average_rate for x in container.streams.video), None)
    # PyAV 19 has a rational type of its own.
    return Fraction(rate.numerator, rate.denominator) if rate else None


def _own_pace(path: Path) -> Fraction | None:
    """Frames a second of a QuickTime time code track, which need not be the picture's."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for start, end in _atoms(data, 0, len(data), _TO_THE_DESCRIPTIONS):
            if end - start >= 41 and data[start + 12 : start + 16] == b"tmcd":
                scale, duration, counted = struct.unpack_from(">IIB", data, start + 32)
                if scale and duration:
                    pace = Fraction(scale, duration)
                    return pace * counted / round(pace) if counted and round(pace) else pace
    return None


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
