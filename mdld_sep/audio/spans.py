"""A stretch of a file's bytes, as a file of its own for a decoder."""

import io
from pathlib import Path
from typing import Any


class Span(io.RawIOBase):
    """A BW64 file reads as RF64, which it is in all but name, and which libsndfile knows."""

    def __init__(self, path: Path, start: int, end: int, is_bw64: bool = False) -> None:
        self._is_bw64 = is_bw64
        self._file, self._start, self._end = path.open("rb"), start, end
        self._file.seek(start)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        view, position = memoryview(buffer).cast("B"), self._file.tell()
        count = self._file.readinto(view[: max(0, self._end - position)])
        if self._is_bw64 and position == self._start and count >= 2:
            view[:2] = b"RF"
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        place = (self._start, self._file.tell(), self._end)[whence] + offset
        # A damaged header can ask for any place; an error here would surface inside the decoder.
        return self._file.seek(min(max(place, self._start), self._end)) - self._start

    def close(self) -> None:
        self._file.close()
        super().close()
