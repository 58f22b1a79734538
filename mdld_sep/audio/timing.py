"""Putting decoded frames where their timestamps say, without heeding mere jitter."""

import collections
import itertools
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mdld_sep.errors import warn

_AROUND = 16  # frames on either side that must agree on a jump
_LEAST_SECONDS, _SURE_SECONDS = 0.015, 0.1  # the latter needs no other frames to agree
_VORBIS_SLACK = 2048  # samples by which its timestamps are off around a change of block size
_LONGEST_LOST_START = 30  # seconds; a later start is that of a piece cut from a broadcast
_LONGEST_GAP_SECONDS = 3600  # a longer one is a clock that was set, or a damaged timestamp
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
    cause: Literal["damage", "gap", "guess", "jump"]  # the last two leave what follows unsure


def in_time(items: Iterable[Any], codec: str, from_zero: bool) -> Iterator[Any]:
    """The frames, with a `Lost` wherever their timestamps jump.

    A `Lost` among the items only marks damage: the timestamps tell its length.
    """
    ahead: collections.deque[tuple[Any, float, Lost | None]] = collections.deque()
    behind: collections.deque[float] = collections.deque(maxlen=_AROUND)

    def release() -> Iterator[Any]:
        lateness, (frame, own, damage) = [x[1] for x in ahead], ahead.popleft()
        step = statistics.median(lateness[:5]) - statistics.median(behind or [own])
        least = min(0.75 * frame.samples / frame.sample_rate, _LEAST_SECONDS)
        if codec == "vorbis":
            least = _VORBIS_SLACK / frame.sample_rate
        elif not damage and min(len(behind), len(lateness)) < 3:
            least = _SURE_SECONDS
        if behind and step > least and min(lateness) - max(behind) > step / 2:
            if step > _LONGEST_GAP_SECONDS:
                yield Lost(0, "jump")
            else:
                yield Lost(_in_whole_frames(step, frame), "damage" if damage else "gap")
            behind.clear()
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
        if len(ahead) > _AROUND:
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
    for cause, words in _WORDS.items():
        if own := [(when, each.seconds) for when, each in losses if each.cause == cause]:
            places = 1 + sum(b[0] - sum(a) > _SURE_SECONDS for a, b in itertools.pairwise(own))
            more = f" and {places - 1} more places" * (places > 1)
            seconds = sum(length for _, length in own)
            warn(words.format(at=f"{own[0][0]:.2f} s{more}", seconds=f"{seconds:.2f} s"))
