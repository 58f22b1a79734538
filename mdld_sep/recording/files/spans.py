"""A stretch of a file's bytes, as a file of its own for a decoder."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any


class Span(io.RawIOBase):
    """`patches` are bytes to be read in place of the file's, by their position in it."""

    def __init__(
        self, path: Path, start: int, end: int, patches: Mapping[int, bytes] | None = None
    ) -> None:
        self._patches = {
            at: byte for first, new in (patches or {}).items() for at, byte in enumerate(new, first)
        }
        self._file, self._start, self._end = path.open("rb"), start, end
        self._file.seek(start)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        view, position = memoryview(buffer).cast("B"), self._file.tell()
        count = self._file.readinto(view[: max(0, self._end - position)])
        for at, byte in self._patches.items():
            if position <= at < position + count:
                view[at - position] = byte
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        place = (self._start, self._file.tell(), self._end)[whence] + offset
        # A damaged header can ask for any place; an error here would surface inside the decoder.
        return self._file.seek(min(max(place, self._start), self._end)) - self._start

    def close(self) -> None:
        self._file.close()
        super().close()
