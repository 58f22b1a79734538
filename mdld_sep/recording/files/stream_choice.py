"""How one audio stream of a container is asked for. This needs no decoder to be loaded."""

from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Track:
    """One of several streams that are taken together."""

    number: int  # from 1
    title: str
    start: float  # seconds, on the container's clock


TrackChoice: TypeAlias = Track | int | Literal["auto"]
