"""Decoded audio in a nameless temporary file, so that it is decoded only once."""

import itertools
import tempfile
import weakref
from dataclasses import replace

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.scratch import keeping
from mdld_sep.recording.recording import Stream


class _Spool:
    """The system removes the file when it is closed, even after a kill."""

    def __init__(self, stream: Stream) -> None:
        self._source, self._channels = stream.read(), stream.channels
        self._blocks: list[tuple[int, int, type]] = []  # place, samples and type of each
        self._file = tempfile.TemporaryFile(prefix="mdld-sep-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def read(self) -> Blocks:
        for number in itertools.count():
            if number == len(self._blocks) and not self._decode_more():
                return
            place, samples, kind = self._blocks[number]
            self._file.seek(place)
            yield np.fromfile(self._file, kind, self._channels * samples).reshape(-1, samples)

    def _decode_more(self) -> bool:
        if (block := next(self._source, None)) is None:
            return False
        narrow = block.astype(np.float32)
        block = narrow if block.dtype == narrow.dtype or np.array_equal(narrow, block) else block
        self._blocks.append((self._file.seek(0, 2), block.shape[1], block.dtype.type))
        rest = memoryview(block.tobytes())
        with keeping("the decoded audio"):
            while rest:
                rest = rest[self._file.write(rest) :]
        return True


def spooled(stream: Stream) -> Stream:
    return replace(stream, read=_Spool(stream).read)
