"""Who spoke when, as RTTM and as an Audacity label track."""

import re
from collections.abc import Sequence
from pathlib import Path

from mdld_sep.outputs.timeline import Turn
from mdld_sep.results.record import LABELS, RTTM


def write_turns(folder: Path, recording: str, labels: Sequence[str], turns: Sequence[Turn]) -> None:
    """`labels` are the names of the stems without their endings."""
    words: list[str] = []
    for label in labels:
        word = _one_word(label)
        while word in words:
            word += "_"
        words.append(word)
    rttm = "".join(
        f"SPEAKER {_one_word(recording)} 1 {start:.3f} {end - start:.3f} "
        f"<NA> <NA> {words[who]} <NA> <NA>\n"
        for start, end, who in turns
    )
    track = "".join(f"{start:.6f}\t{end:.6f}\t{labels[who]}\n" for start, end, who in turns)
    for name, text in ((RTTM, rttm), (LABELS, track)):
        (folder / name).write_text(text, "utf-8", "replace", newline="")


def _one_word(name: str) -> str:
    """RTTM's fields end at a space, and its readers take a quote to open a longer one."""
    return re.sub(r'[\s"]', "_", name) or "_"
