"""Writing WAV. libsndfile, as Python reaches it, writes neither a channel mask nor a time code."""

import os
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.digests import digest_of, new_hash
from mdld_sep.recording.files.id3 import id3_tag
from mdld_sep.recording.files.tags import (
    B_FORMAT_GUID_TAIL,
    B_FORMATS,
    BEXT_BYTES,
    BEXT_LOUDNESS,
    BEXT_TIME,
    INFO_NAMES,
    Tags,
)

WAV_BYTES = 2**32 - 1  # past this, RF64
_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_FLUSH_BYTES = 1 << 22


class WavWriter:
    """The length is known beforehand, so the header is written once and never sought back to."""

    def __init__(
        self, path: Path, rate: int, shape: tuple[int, int], bits: int, tags: Tags
    ) -> None:
        self._bits, self._size, self._unflushed = bits, shape[0] * shape[1] * bits // 8, 0
        self._file: BinaryIO = path.open("wb")
        self._hashed = new_hash()
        self._put(_header(rate, shape, bits, tags))

    @property
    def digest(self) -> str:
        """The closed file's, which so need not be read back from the disk."""
        return digest_of(self._hashed)

    def write(self, block: Floats) -> None:
        """(channels, samples), within full scale unless they stay floats."""
        frames = interleaved(block)
        if self._bits < 32:
            wide = quantised(frames, self._bits).astype("<i4").view(np.uint8)
            frames = np.ascontiguousarray(wide.reshape(-1, 4)[:, 4 - self._bits // 8 :])
        self._put(frames.data)
        if self._unflushed > _FLUSH_BYTES and hasattr(os, "posix_fadvise"):
            # This starts the disk on what is written, so the final flush has little to wait for.
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            self._unflushed = 0

    def close(self) -> None:
        with self._file:
            self._put(bytes(self._size % 2))

    def _put(self, data: bytes | memoryview) -> None:
        self._hashed.update(data)
        self._unflushed += self._file.write(data)


def interleaved(block: Floats) -> Floats:
    """(channels, samples) as float32 (samples, channels). A loop is faster than a transpose."""
    frames = np.empty(block.shape[::-1], "<f4")
    for channel, row in enumerate(block):
        frames[:, channel] = row
    return frames


def quantised(values: Floats, bits: int) -> Floats:
    """Rounded to `bits`, as the high bits of 32-bit integers."""
    steps = 2.0 ** (bits - 1)
    return np.asarray(
        np.clip(np.rint(values * steps), -steps, steps - 1).astype(np.int32) << 32 - bits
    )


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def _header(rate: int, shape: tuple[int, int], bits: int, tags: Tags) -> bytes:
    (channels, samples), kind = shape, _FLOAT if bits == 32 else _PCM
    frame = channels * bits // 8
    size = frame * samples
    layout = struct.pack("<HIIHH", channels, rate, rate * frame, frame, bits)
    is_amb = tags.ambisonic in ("fuma", "flat")
    if tags.mask or is_amb:
        tail = B_FORMAT_GUID_TAIL if is_amb else _GUID_TAIL
        extra = struct.pack("<HHIH", 22, bits, tags.mask, kind) + tail
        chunks = _chunk(b"fmt ", struct.pack("<H", _EXTENSIBLE) + layout + extra)
    else:
        chunks = _chunk(b"fmt ", struct.pack("<H", kind) + layout + bytes(2 * (kind == _FLOAT)))
    if kind == _FLOAT:
        chunks += _chunk(b"fact", struct.pack("<I", min(samples, 2**32 - 1)))
    chunks += _tag_chunks(tags)
    whole = 4 + len(chunks) + 8 + size + size % 2
    if whole <= WAV_BYTES:
        return (
            b"RIFF"
            + struct.pack("<I", whole)
            + b"WAVE"
            + chunks
            + b"data"
            + struct.pack("<I", size)
        )
    sizes, unknown = (
        _chunk(b"ds64", struct.pack("<QQQI", whole + 36, size, samples, 0)),
        b"\xff" * 4,
    )
    return b"RF64" + unknown + b"WAVE" + sizes + chunks + b"data" + unknown


def _tag_chunks(tags: Tags) -> bytes:
    chunks = b"".join(_chunk(*chunk) for chunk in tags.chunks)
    if tags.time_reference is not None:
        broadcast = bytearray(tags.broadcast.ljust(BEXT_BYTES, b"\0"))
        struct.pack_into("<Q", broadcast, BEXT_TIME, tags.time_reference % 2**64)
        if broadcast[BEXT_TIME + 8] >= 2:  # the mixture's loudness is not a stem's
            broadcast[BEXT_LOUDNESS] = b"\xff\x7f" * 5
        chunks = _chunk(b"bext", bytes(broadcast)) + chunks
    if markers := [
        struct.pack("<II4s8xI", x, at, b"data", at) for x, at in tags.markers if at < 2**32
    ]:
        chunks += _chunk(b"cue ", struct.pack("<I", len(markers)) + b"".join(markers))
    text = (
        {**tags.text, "channel_format": B_FORMATS["ambix"]}
        if tags.ambisonic == "ambix"
        else tags.text
    )
    if text.keys() - INFO_NAMES.values():
        chunks += _chunk(b"id3 ", id3_tag(text))
    if all(content[:4] != b"INFO" for _, content in tags.chunks):
        names = {key: name for name, key in INFO_NAMES.items() if key in tags.text}
        items = [
            _chunk(x, tags.text[key].encode(errors="replace") + b"\0") for key, x in names.items()
        ]
        chunks += _chunk(b"LIST", b"INFO" + b"".join(items)) if items else b""
    return chunks
