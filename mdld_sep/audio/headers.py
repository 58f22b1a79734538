"""What libsndfile passes over in silence: placeholder lengths and missing ends."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from mdld_sep.arrays import Blocks
from mdld_sep.blocks.recording import BLOCK_SAMPLES

_SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_MOST_CHUNKS = 1000
_LONGEST_OGG_PAGE = 65_307


@dataclass(frozen=True)
class _Container:
    first_chunk: int
    name_bytes: int
    size_bytes: int
    order: Literal["little", "big"]
    alignment: int
    counted_header: int = 0  # W64 counts a chunk's own header in its size


_CONTAINERS = {
    b"RIFF": _Container(12, 4, 4, "little", 2),
    b"RF64": _Container(12, 4, 4, "little", 2),
    b"RIFX": _Container(12, 4, 4, "big", 2),
    b"FORM": _Container(12, 4, 4, "big", 2),
    b"riff": _Container(40, 16, 8, "little", 8, 24),
}


def _sample_chunk(path: Path) -> tuple[bytes, int, int] | None:
    """The container's mark, where its samples start, and how many bytes it promises."""
    with path.open("rb") as file:
        mark, end = file.read(4), path.stat().st_size
        if (layout := _CONTAINERS.get(mark)) is None:
            return None
        position, long_size = layout.first_chunk, None
        for _ in range(_MOST_CHUNKS):
            if position >= end:
                break
            file.seek(position)
            name = file.read(layout.name_bytes)[:4]
            size = (
                int.from_bytes(file.read(layout.size_bytes), layout.order) - layout.counted_header
            )
            start = file.tell()
            if name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            if name in (b"data", b"SSND"):
                return mark, start, size if long_size is None else long_size
            position = start + max(size, 0) + -size % layout.alignment
    return None


def _is_placeholder(size: int) -> bool:
    """Writers that cannot seek leave 0, or about the largest number that their field holds."""
    limits = (0x7F00_0000, 1 << 31, 1 << 32, 1 << 63, 1 << 64)
    return size <= 0 or any(abs(size - limit) <= 8192 for limit in limits)


def unsized_wav_start(path: Path, subtype: str) -> int | None:
    """Where the samples start in a streamed WAV, of which libsndfile may read none or a part."""
    chunk = _sample_chunk(path)
    if chunk and chunk[0] in (b"RIFF", b"RF64") and subtype in _SAMPLE_BYTES:
        return chunk[1] if _is_placeholder(chunk[2]) else None
    return None


def read_unsized(path: Path, start: int, channels: int, subtype: str) -> Blocks:
    """The (channels, samples) from byte `start` to the end of the file."""
    width = _SAMPLE_BYTES[subtype]
    with path.open("rb") as file:
        file.seek(start)
        while (
            frames := len(raw := file.read(BLOCK_SAMPLES * channels * width)) // channels // width
        ):
            if subtype in ("FLOAT", "DOUBLE"):
                values = np.frombuffer(raw, f"<f{width}", frames * channels)
            else:  # each sample becomes the high bytes of a 32-bit integer
                wide = np.zeros((frames * channels, 4), np.uint8)
                wide[:, -width:] = np.frombuffer(raw, np.uint8, len(wide) * width).reshape(
                    -1, width
                )
                wide[:, 3] ^= 0x80 if subtype == "PCM_U8" else 0
                values = wide.view("<i4") / 2**31
            yield values.reshape(frames, channels).T


def is_cut_short(path: Path, container: str, missing_samples: int) -> bool:
    """Whether a file ends before it should, given how many promised samples were not decoded."""
    size = path.stat().st_size
    if chunk := _sample_chunk(path):
        return not _is_placeholder(chunk[2]) and chunk[1] + chunk[2] > size
    with path.open("rb") as file:
        if container == "OGG":
            file.seek(max(0, size - _LONGEST_OGG_PAGE))
            _, mark, page = file.read().rpartition(b"OggS\0")
            if not mark or len(page) < 22:
                return True
            ends_stream, segments = page[0] & 4, page[22 : 22 + page[21]]
            return not ends_stream or len(page) < 22 + page[21] + sum(segments)
        if container == "MP3":  # without such a tag, the promised length is only a guess
            head = file.read(10)
            skip = sum(byte << 7 * place for place, byte in enumerate(head[:5:-1])) + 10
            file.seek(skip if head.startswith(b"ID3") else 0)
            frame = file.read(64)
            return missing_samples > 0 and (b"Xing" in frame or b"Info" in frame)
    return missing_samples > 0
