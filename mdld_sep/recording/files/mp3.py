"""What an MP3 says of itself, which FFmpeg does not pass on."""

import re

from mdld_sep.recording.files.chunks import Data

FRAME = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]"
_KILOBITS = {
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),  # MPEG-1
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
_MOST_JUNK_BYTES = 1 << 24
_FRAMES_IN_A_ROW = 6


def frame_bytes(data: Data, position: int) -> int:
    """The size of the frame that starts here, or 0 if none does."""
    header = data[position : position + 3]
    if len(header) < 3 or not re.match(FRAME, header):
        return 0
    version = header[1] >> 3 & 3
    rate = (44_100, 48_000, 32_000, 0)[header[2] >> 2 & 3] // {3: 1, 2: 2, 0: 4}[version]
    bits = 1000 * _KILOBITS[version == 3][header[2] >> 4]
    return (
        (144 if version == 3 else 72) * bits // rate + (header[2] >> 1 & 1) if rate and bits else 0
    )


def first_frame(data: Data, start: int = 0) -> int | None:
    """Where several frames in a row begin."""
    for mark in re.compile(FRAME).finditer(data, start, start + _MOST_JUNK_BYTES):
        position = mark.start()
        for _ in range(_FRAMES_IN_A_ROW):
            position += (size := frame_bytes(data, position))
        if size:
            return mark.start()
    return None


def stated_size(data: Data, first: int) -> tuple[int, int] | None:
    """The frames of sound and the bytes that the length frame at `first` states, if it is one."""
    mark = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]").search(data, first, first + 64)
    if not mark:
        return None
    frames, size = (int.from_bytes(data[x : x + 4]) for x in (mark.end(), mark.end() + 4))
    return frames, size
