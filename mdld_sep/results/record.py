"""A result folder's record of itself, which its model.json holds under "result".

The record lists the files that we wrote, and only those are ever replaced or deleted.
"""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mdld_sep.errors import InputError
from mdld_sep.results.model_file import read_document

MODEL = "model.json"
REPORT = "report.html"
REPORT_MIXTURE = "report-mixture.flac"
_OUR_NAMES = re.compile(rf"source_\d+\.(wav|flac)|{re.escape(REPORT)}|{re.escape(REPORT_MIXTURE)}")
_PROBES, _PROBE_BYTES = 16, 4096


@dataclass(frozen=True)
class Record:
    name: str  # of the input
    place: str  # a digest of the input's path, which itself may be private
    content: str  # a digest of parts of the input
    files: dict[str, int]  # what was written beside the model, with sizes in bytes
    energy_shares: list[float]
    gain: float
    warnings: list[str]

    @property
    def stems(self) -> list[str]:
        """The sources' files, in output order."""
        names = [name for name in self.files if name.startswith("source_")]
        return sorted(names, key=lambda name: (len(name), name))


def place_digest(path: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:16]


def content_digest(path: Path) -> str:
    """From the size and evenly spread pieces, so it is quick for any file. Empty if unreadable."""
    if not os.path.isfile(path):
        return ""
    try:
        size = path.stat().st_size
        digest = hashlib.sha256(str(size).encode())
        with path.open("rb") as file:
            for index in range(_PROBES + 1):
                file.seek(max(0, size - _PROBE_BYTES) * index // _PROBES)
                digest.update(file.read(_PROBE_BYTES))
    except OSError:
        return ""
    return digest.hexdigest()[:16]


def model_document(folder: Path) -> dict[str, Any]:
    """The folder's model file, or nothing if it has none that can be read."""
    try:
        return read_document(folder / MODEL) if os.path.isfile(folder / MODEL) else {}
    except InputError:
        return {}


def read_record(folder: Path) -> Record | None:
    try:
        found = model_document(folder)["result"]
        record = Record(**{field: found[field] for field in Record.__annotations__})
    except (KeyError, TypeError):
        return None
    listed = isinstance(record.files, dict) and all(map(_OUR_NAMES.fullmatch, record.files))
    return record if listed else None


def own_files(folder: Path) -> set[str]:
    """The names in `folder` that this tool wrote."""
    record = read_record(folder)
    from_fit = {"version", "means", "settings"} <= model_document(folder).keys()
    return {MODEL, *record.files} if record else {MODEL} if from_fit else set()


def is_whole(folder: Path, record: Record) -> bool:
    paths = {folder / name: size for name, size in record.files.items()}
    return all(path.is_file() and path.stat().st_size == size for path, size in paths.items())
