"""Wording that messages, tables and pages share."""

import re
from collections.abc import Sequence

OUT_OF_MEMORY = "ran out of memory; try fewer --jobs, --set blocks.threads=1, or fewer --channels"
_MEASURES = {"si_sdr": "SI-SDR", "sdr_gain": "SDR gain", "si_sdr_gain": "SI-SDR gain"}


def measure_title(key: str) -> str:
    return _MEASURES.get(key, key.upper())


def text_width(text: str) -> int:
    """In columns of a terminal or a subtitle."""
    import wcwidth  # noqa: PLC0415 - slow to import

    return max(0, wcwidth.wcswidth(text))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(names: Sequence[str]) -> str:
    """As a sentence has them.

    >>> listed(["a"]), listed(["a", "b", "c"]), listed(["channel 1", "channel 4"])
    ('a', 'a, b and c', 'channels 1 and 4')
    """
    if len(names) < 2:
        return "".join(names)
    if all(re.fullmatch(r"channel \d+", name) for name in names):
        return f"channels {listed([name.split()[1] for name in names])}"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def clock_time(seconds: float) -> str:
    """As --start takes it.

    >>> clock_time(4.26), clock_time(3725)
    ('0:04.3', '1:02:05.0')
    """
    minutes, tenths = divmod(round(seconds * 10), 600)
    larger = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{larger}:{tenths / 10:04.1f}"


def duration(seconds: float) -> str:
    """To the second, but so that one word does not read as nothing.

    >>> duration(0.3), duration(125.4), duration(0)
    ('0:01', '2:05', '0:00')
    """
    return clock_time(max(round(seconds), seconds > 0)).removesuffix(".0")


def describe_moves(seconds: Sequence[float]) -> str:
    """From the times at which a talker was first heard at another place."""
    times = [clock_time(round(each)).removesuffix(".0") for each in seconds]
    if len(times) > 2:
        return f"moves about from {times[0]} to {times[-1]}"
    return f"moved by {' and '.join(times)}" if times else ""
