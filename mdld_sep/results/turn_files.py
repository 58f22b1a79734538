"""Who spoke when, as RTTM and as an Audacity label track."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from mdld_sep.results.record import LABELS, RTTM, Record
from mdld_sep.timeline.reading import rttm_word
from mdld_sep.timeline.turns import Turn


def label_track(labels: Sequence[str], turns: Iterable[Sequence[float]]) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{labels[int(who)]}\n" for start, end, who in turns)


def were_labels_edited(folder: Path, record: Record) -> bool:
    if LABELS not in record.files or not (folder / LABELS).is_file():
        return False
    stored = (folder / LABELS).read_bytes()
    if not record.basis:  # an earlier version's record has no turns
        return len(stored) != record.files[LABELS]
    written = label_track([Path(name).stem for name in record.stems], record.turns)
    return stored != written.encode("utf-8", "replace")


def write_turns(folder: Path, recording: str, labels: Sequence[str], turns: Sequence[Turn]) -> None:
    """`labels` are the names of the stems without their endings."""
    words: list[str] = []
    for label in labels:
        word = rttm_word(label)
        while word in words:
            word += "_"
        words.append(word)
    rttm = "".join(
        f"SPEAKER {rttm_word(recording)} 1 {start:.3f} {end - start:.3f} "
        f"<NA> <NA> {words[who]} <NA> <NA>\n"
        for start, end, who in turns
    )
    for name, text in ((RTTM, rttm), (LABELS, label_track(labels, turns))):
        (folder / name).write_text(text, "utf-8", "replace", newline="")
