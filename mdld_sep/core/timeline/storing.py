"""A timeline in a model file."""

import math
import operator
from dataclasses import replace
from typing import Any

from mdld_sep.core.timeline.turns import Timeline, Turn, timeline_of


def stored(timeline: Timeline, audio: str) -> dict[str, object]:
    """`audio` is the fingerprint of the recording that it is of."""
    turns = [[start, end, person + 1] for start, end, person in timeline.turns]
    return {"audio": audio, "names": list(timeline.names), "turns": turns}


def timeline_stored(fields: dict[str, Any], people: int) -> tuple[Timeline, str]:
    """What was `stored`. Damage raises a LookupError, a TypeError or a ValueError."""
    names = tuple(map(str, fields["names"]))
    turns = [Turn(float(x), float(y), operator.index(who) - 1) for x, y, who in fields["turns"]]
    are_sane = all(0 <= x.start <= x.end < math.inf and 0 <= x.source < people for x in turns)
    if not are_sane or len(names) not in (0, people):
        raise ValueError
    return replace(timeline_of(people, turns), names=names), str(fields["audio"])
