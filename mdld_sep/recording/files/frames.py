"""A track's decoded frames, with a mark in place of each damaged stretch."""

from collections.abc import Iterator
from typing import Any

import av

from mdld_sep.recording.files.timing import Lost

LONGEST_MP3_FRAME = 1441
_UNCHECKED = ("mp2", "mp3", "aac")  # they have no checksum, or old encoders got it wrong


def decoded_frames(container: Any, track: Any, lost_frames: float = 0) -> Iterator[Any]:
    """A `Lost` has the length that its bytes suggest, for a format with no timestamps.

    `lost_frames` are how many more each byte of an overlong MP3 packet stands for, if known.
    """
    is_unchecked = track.codec_context.name.startswith(_UNCHECKED)
    track.codec_context.options = {"err_detect": "explode" if is_unchecked else "crccheck+explode"}
    items = _marked(container, track, lost_frames)
    return _without_neighbours(items) if is_unchecked else items


def _marked(container: Any, track: Any, lost_frames: float) -> Iterator[Any]:
    size, count, seconds, end = 0, 0, 0.0, None  # of the good packets so far
    bad: list[int] = []  # the sizes of the packets since
    try:
        for packet in container.demux(track):
            is_overlong = lost_frames and packet.size > LONGEST_MP3_FRAME
            try:
                frames = None if packet.is_corrupt or is_overlong else packet.decode()
            except av.FFmpegError:
                frames = None
            if frames is None:
                bad.append(packet.size)
            if not frames:
                continue
            if hidden := lost_frames * sum(x for x in bad if x > LONGEST_MP3_FRAME):
                yield Lost((len(bad) + round(hidden)) * seconds, "damage")
            elif bad:
                skipped = sum(bad) if end is None or packet.pos is None else packet.pos - end
                yield Lost(max(len(bad), round(skipped * count / (size or 1))) * seconds, "guess")
            size, count, bad = size + packet.size, count + 1, []
            seconds = frames[0].samples / frames[0].sample_rate
            end = None if packet.pos is None else packet.pos + packet.size
            yield from frames
    except (av.FFmpegError, IndexError):  # the latter for a stream that damage has made up
        return


def _without_neighbours(items: Iterator[Any]) -> Iterator[Any]:
    """Damage seldom starts or ends with a frame, and half a frame can decode to a loud burst."""
    held, follows_damage = None, False
    for item in items:
        is_lost = isinstance(item, Lost)
        if held is not None:
            yield _silenced(held) if is_lost else held
        if is_lost:
            yield item
        held = None if is_lost else _silenced(item) if follows_damage else item
        follows_damage = is_lost
    if held is not None:
        yield held


def _silenced(frame: Any) -> Any:
    for plane in frame.planes:
        plane.update(bytes(plane.buffer_size))
    return frame
