"""The settings that list channels or sources, as people type them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_CHANNELS, MAX_SOURCES


def channel_indices(text: str) -> list[int]:
    """From 0, in the order given.

    >>> channel_indices("2-4, 8")
    [1, 2, 3, 7]
    """
    numbers: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*([0-9]{1,3})\s*(?:[-–]\s*([0-9]{1,3})\s*)?", part)
        if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]):
            raise InputError(f"--channels must be like 2-5,8, counted from 1, not {text!r:.40}")
        numbers += range(int(ends[1]), int(ends[2] or ends[1]) + 1)
    if len(set(numbers)) < len(numbers) or len(numbers) > MAX_CHANNELS:
        raise InputError(f"--channels must name each channel once, and at most {MAX_CHANNELS}")
    return [number - 1 for number in numbers]


def joined_groups(text: str | None, sources: int = MAX_SOURCES) -> list[list[int]]:
    """Every source's index, in groups that stand where their lowest member did.

    >>> joined_groups("4+1, 2+5", 5)
    [[0, 3], [1, 4], [2]]
    """
    groups = [{index} for index in range(sources)]
    for part in [] if text is None else text.split(","):
        listed = re.fullmatch(r"\s*[0-9]{1,3}(\s*\+\s*[0-9]{1,3})+\s*", part)
        members = {int(number) - 1 for number in part.split("+")} if listed else set()
        if len(members) < 2 or min(members) < 0:
            raise InputError(f"--join must be like 1+4 or 1+4,2+5, not {text!r:.40}")
        if max(members) >= sources:
            raise InputError(f"--join names source {max(members) + 1}, but the last is {sources}")
        united = set[int]().union(*(group for group in groups if group & members))
        groups = [united, *(group for group in groups if not group & members)]
    return sorted(map(sorted, groups))


def join_text(groups: Iterable[Sequence[int]]) -> str | None:
    """As --join takes them.

    >>> join_text([[0, 3], [1]]), join_text([[0], [1]])
    ('1+4', None)
    """
    return ",".join("+".join(str(x + 1) for x in group) for group in groups if group[1:]) or None


def as_typed(key: str, value: Any) -> Any:
    """Numbers and lists, as from YAML or from Python, in the form that a flag takes."""

    def is_list(thing: object) -> bool:
        return isinstance(thing, Iterable) and not isinstance(thing, str)

    if key == "input.track" and isinstance(value, str) and "," in value:
        return value.strip("[] ").split(",")
    if key == "transcript.language" and value is False:  # YAML's reading of Norwegian's code
        return "no"
    if key in ("output.names", "output.export", "transcript.vocabulary") and value is not None:
        names = value.split(",") if isinstance(value, str) else value if is_list(value) else [value]
        return [str(x).strip().lower() if key == "output.export" else str(x).strip() for x in names]
    if key not in ("input.channels", "output.join") or isinstance(value, str | None):
        return value
    items = list(value) if is_list(value) else [value]
    if key == "input.channels" or all(isinstance(item, str) for item in items):
        return ",".join(map(str, items))
    groups = items if all(map(is_list, items)) else [items]
    return ",".join("+".join(map(str, group)) for group in groups)
