"""A result folder's record of itself, which its model.json holds under "result".

The record lists the files that we wrote, and only those are ever replaced or deleted.
"""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import msgspec

from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError
from mdld_sep.results.model_file import read_document

MODEL = "model.json"
REPORT = "report.html"
REPORT_MIXTURE = "report-mixture.flac"
REPORT_AUDIO = re.compile(r"report-(mixture|before-\d+)\.flac")
REST = "rest"
RTTM = "turns.rttm"
LABELS = "turns.txt"
MIXDOWN = "mixdown"
MIXDOWNS = {kind: f"{MIXDOWN}.{kind}" for kind in ("wav", "flac", "mp3", "ogg")}
REAPER_PROJECT = "session.rpp"
AUDACITY_LIST = "session.lof"
TRANSCRIPTS = {kind: f"transcript.{kind}" for kind in ("txt", "srt", "vtt", "json")}
EARLIER, UNDO, PENDING = "earlier", ".undo", ".pending"  # folders
Output: TypeAlias = Literal[
    "turns", "transcript", "mixdown", "report", "docx", "textgrid", "eaf", "csv"
]
EXPORTS: dict[Output, str] = {
    "docx": "transcript.docx",
    "textgrid": "transcript.TextGrid",
    "eaf": "transcript.eaf",
    "csv": "transcript.csv",
}
OUTPUT_FILES: dict[Output, set[str]] = {
    "turns": {RTTM, LABELS},
    "transcript": set(TRANSCRIPTS.values()),
    "mixdown": {REAPER_PROJECT, AUDACITY_LIST},  # a person's stem may be named as the mix is
    "report": {REPORT},
    **{output: {name} for output, name in EXPORTS.items()},
}
AFTER_THE_SOURCES = (REST, "noise", "reverb")
_STEM = re.compile(rf"(source_(\d+)|{'|'.join(AFTER_THE_SOURCES)})\.(wav|flac|mp3|ogg)")
_TRACK = re.compile(r"[^./\\\0:][^/\\\0:]*\.(wav|flac|mp3|ogg)")


@dataclass(frozen=True)
class Record:
    name: str  # of the input
    place: str  # a digest of the input's path, which itself may be private
    content: str  # a digest of the input: of all of it, or without a `recipe` of parts
    files: dict[str, int]  # what was written beside the model, with sizes in bytes
    energy_shares: list[float]  # in the order of `stems`
    gain: float
    warnings: list[str]
    recipe: str = ""  # a digest of all else that shaped it; version 0.1 wrote none
    seal: str = ""  # a digest of the model as it was written, which shows a later edit
    tracks: list[str] = field(default_factory=list)  # the files of --debleed, in channel order
    positions: list[str] = field(default_factory=list)  # in words, in the order of `stems`
    moves: list[list[float]] = field(default_factory=list)  # when each was first heard elsewhere
    inputs: list[dict[str, Any]] = field(default_factory=list)  # how merged files were lined up
    named: list[str] = field(default_factory=list)  # the sources' files in order, if any has a name
    talking_seconds: list[float] = field(default_factory=list)  # in the order of `stems`, if known
    mixdown: dict[str, float] = field(default_factory=dict)  # its lufs and true_peak_db
    digests: dict[str, str] = field(default_factory=dict)  # of each file as we wrote it
    # The rest is what a later edit needs.
    basis: str = ""  # as `recipe`, but only of what shaped the stems
    roles: list[list[Any]] = field(default_factory=list)  # in the order of `stems`
    turns: list[tuple[float, float, int]] = field(
        default_factory=list
    )  # start, end, and an index into `stems`
    segmentation: str = ""  # the network that found the turns, where voices alone did
    has_fine_turns: bool = False  # whether those are as --turns writes them
    labels: list[str] = field(default_factory=list)  # of --turns-from
    uses: list[list[bool]] = field(default_factory=list)  # which of the model's sources each has
    rate: int = 0
    samples: int = 0
    named_by: list[Any] = field(default_factory=list)  # for each stem: user, voice, turns or ""
    is_corrected: bool = False  # whether `edit` has changed its sound or its turns
    edits: int = 0  # how many can be undone

    @property
    def stems(self) -> list[str]:
        """The files of the sources or the tracks in output order, and then the other audio."""
        names = [name for name in self.files if _STEM.fullmatch(name) and name not in self.tracks]
        numbered = sorted(filter(source_number, names), key=lambda name: source_number(name) or 0)
        others = [x for stem in AFTER_THE_SOURCES for x in names if x.startswith(f"{stem}.")]
        return [*self.tracks, *(self.named or numbered), *others]


def before_name(channel: int) -> str:
    """The report's copy of a track as it came in."""
    return f"report-before-{channel + 1}.flac"


def source_number(name: str) -> int | None:
    """From 1, or None for what is no single source."""
    match = _STEM.fullmatch(name)
    return int(match[2]) if match and match[2] else None


def model_document(folder: Path) -> dict[str, Any]:
    """The folder's model file, or nothing if it has none that can be read."""
    try:
        return read_document(folder / MODEL) if os.path.isfile(folder / MODEL) else {}
    except InputError:
        return {}


def read_record(folder: Path) -> Record | None:
    return record_in(model_document(folder))


def record_in(document: dict[str, Any]) -> Record | None:
    try:
        record = msgspec.convert(document.get("result"), Record)
    except msgspec.ValidationError:
        return None
    if not all(_TRACK.fullmatch(name) for name in (*record.tracks, *record.named)):
        return None
    others = {*MIXDOWNS.values(), *record.tracks, *record.named}.union(*OUTPUT_FILES.values())
    ours = all(_STEM.fullmatch(x) or REPORT_AUDIO.fullmatch(x) or x in others for x in record.files)
    return record if ours else None


def results_under(root: Path) -> Iterator[tuple[Path, Record]]:
    """Every result in `root`, at any depth, but none that another has replaced."""
    for folder, children, files in os.walk(root):
        children[:] = sorted(name for name in children if not name.startswith("."))
        if MODEL in files and (record := read_record(Path(folder))):
            children[:] = [name for name in children if name != EARLIER]
            yield Path(folder), record


def own_files(folder: Path) -> set[str]:
    """The names in `folder` that this tool wrote."""
    if record := read_record(folder):
        return {MODEL, *record.files}
    return {MODEL} if {"version", "means", "settings"} <= model_document(folder).keys() else set()


def is_changed(folder: Path, record: Record, name: str) -> bool:
    """Whether one of its files is there, but no longer as we wrote it."""
    path = folder / name
    return name in record.files and path.is_file() and file_digest(path) != record.digests[name]


def protect_results(outputs: Iterable[Path | None]) -> None:
    """Refuse an output that would replace a part of a result."""
    for path in filter(None, outputs):
        real = Path(os.path.realpath(path))
        if (record := read_record(real.parent)) and real.name in (MODEL, *record.files):
            raise InputError(f"{path}: is part of the result of {record.name}; choose another name")
