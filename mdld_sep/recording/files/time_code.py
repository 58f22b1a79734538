"""SMPTE time code in a container, as seconds since midnight."""

import re
from fractions import Fraction
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import note
from mdld_sep.recording.files.quicktime import time_code_pace


def time_code_seconds(path: Path, container: Any) -> float | None:
    """A semicolon marks drop-frame counting."""
    texts = (each.metadata.get("timecode", "") for each in (container, *container.streams))
    codes = (re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d\d\d?)", text) for text in texts)
    if not (code := next(filter(None, codes), None)):
        return None
    minutes, seconds, frames = 60 * int(code[1]) + int(code[2]), int(code[3]), int(code[5])
    pace = time_code_pace(path) if "mov" in container.format.name else None
    pace = pace or _pace_of_the_picture(container)
    if frames and not pace:
        note(f"its time code {code[0]} has no frame rate, so the stems get none")
        return None
    nominal = max(1, round(pace or 25))
    count = (60 * minutes + seconds) * nominal + frames
    count -= (code[4] != ":") * (nominal // 15) * (minutes - minutes // 10)
    return float(count / Fraction(pace or 25))


def _pace_of_the_picture(container: Any) -> Fraction | None:
    rate = next((x.guessed_rate or x.average_rate for x in container.streams.video), None)
    # PyAV 19 has a rational type of its own.
    return Fraction(rate.numerator, rate.denominator) if rate else None
