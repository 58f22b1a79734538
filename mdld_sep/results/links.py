"""What a report knows of the world outside its result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Links:
    # That would make it again, less --join, --names and --only: the call, then each option.
    command: tuple[tuple[str, ...], ...] = ()
    folder: str = ""  # of the result
    index: str = ""  # the way from there to the index of reports, if there is one
