"""Putting decoded frames where their timestamps say, without heeding mere jitter."""

import collections
import itertools
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mdld_sep.core.errors import note, warn

_AGREEING_FRAMES = 16  # frames on either side that must agree on a jump
_LEAST_SECONDS, _SURE_SECONDS = 0.015, 0.1  # the latter needs no other frames to agree
_VORBIS_SLACK = 2048  # samples by which its timestamps are off around a change of block size
_LONGEST_LOST_START = 30  # seconds; a later start is that of a piece cut from a broadcast
_LONGEST_GAP_SECONDS = 3600  # a longer one is a clock that was set, or a damaged timestamp
# In a pause, Opus may send one packet in 400 ms (RFC 6716, 2.1.9).
_PAUSE_SECONDS = 0.45
_WORDS = {
    "damage": "the file is damaged at {at}; what cannot be decoded, {seconds}, is silent",
    "gap": "the file has a gap or is damaged at {at}; the missing {seconds} is silent",
    "guess": (
        "the file is damaged at {at}; what cannot be decoded is silent, but its length is not "
        "known, so what follows may be early or late"
    ),
    "jump": "its timestamps start anew at {at}; the parts are joined, so what follows may be early",
}


@dataclass(frozen=True)
class Lost:
    """Time for which there is no audio."""

    seconds: float
    cause: Literal["damage", "gap", "pause", "guess", "jump"]  # the last two leave the rest unsure


def in_time(items: Iterable[Any], codec: str, from_zero: bool) -> Iterator[Any]:
    """The frames, with a `Lost` wherever their timestamps jump.

    A `Lost` among the items only marks damage: the timestamps tell its length.
    """
    ahead: collections.deque[tuple[Any, float, Lost | None]] = collections.deque()
    behind: collections.deque[float] = collections.deque(maxlen=_AGREEING_FRAMES)

    released = 0
    since_a_gap = _AGREEING_FRAMES  # frames

    def release() -> Iterator[Any]:
        nonlocal released, since_a_gap
        lateness, (frame, own, damage) = [x[1] for x in ahead], ahead.popleft()
        # The frames up to the next jump, which may be this one alone.
        most = own + 0.75 * frame.samples / frame.sample_rate
        level = list(itertools.takewhile(lambda x: x < most, lateness))
        step = statistics.median(level[:5]) - statistics.median(behind or [own])
        least = min(0.75 * frame.samples / frame.sample_rate, _LEAST_SECONDS)
        if codec == "vorbis":
            least = _VORBIS_SLACK / frame.sample_rate
        elif not damage and min(released, len(lateness)) < 3:
            least = _SURE_SECONDS
        released, since_a_gap = released + 1, since_a_gap + 1
        if behind and step > least and min(lateness) - max(behind) > step / 2:
            seconds = _in_whole_frames(step, frame)
            if step > _LONGEST_GAP_SECONDS:
                yield Lost(0, "jump")
            elif damage:
                yield Lost(seconds, "damage")
            else:
                is_sparse = since_a_gap == 1 or len(level) == 1 < len(lateness)
                is_pause = codec.endswith("opus") and is_sparse and step < _PAUSE_SECONDS
                yield Lost(seconds, "pause" if is_pause else "gap")
            for index, earlier in enumerate(list(behind)):
                behind[index] = earlier + seconds
            since_a_gap = 0
        elif behind and max(lateness) < min(behind) - _SURE_SECONDS:
            yield Lost(0, "jump")
            behind.clear()
        elif damage:
            yield Lost(0, "guess")
        behind.append(own)
        yield frame

    done, late, damage = 0.0, 0.0, None
    for item in items:
        if isinstance(item, Lost):
            damage = item
            continue
        if item.pts is not None and item.time_base:
            late = float(item.pts * item.time_base) - done
        if from_zero and not done and _SURE_SECONDS < late < _LONGEST_LOST_START:
            yield Lost(late, "gap")
        ahead.append((item, late, damage))
        done, damage = done + item.samples / item.sample_rate, None
        if len(ahead) > _AGREEING_FRAMES:
            yield from release()
    while ahead:
        yield from release()


def _in_whole_frames(seconds: float, frame: Any) -> float:
    """Matroska counts in milliseconds, but what is lost is whole frames."""
    length = frame.samples / frame.sample_rate
    whole = round(seconds / length) * length
    return float(whole if abs(whole - seconds) <= float(frame.time_base or 0) else seconds)


def warn_of_losses(losses: list[tuple[float, Lost]]) -> None:
    """One warning for each cause, from the time in seconds of each loss."""
    if paused := sum(each.seconds for _, each in losses if each.cause == "pause"):
        note(f"no sound was sent for {paused:.1f} s of its pauses, as in a call; they are silent")
        # Where pauses are left out, a short one is a single gap.
        losses = [x for x in losses if x[1].cause != "gap" or x[1].seconds >= _PAUSE_SECONDS]
    for cause, words in _WORDS.items():
        if own := [(when, each.seconds) for when, each in losses if each.cause == cause]:
            places = 1 + sum(b[0] - sum(a) > _SURE_SECONDS for a, b in itertools.pairwise(own))
            more = f" and {places - 1} more places" if places > 1 else ""
            seconds = sum(length for _, length in own)
            warn(words.format(at=f"{own[0][0]:.2f} s{more}", seconds=f"{seconds:.2f} s"))
