"""What the results of earlier releases lack, made up for as they are opened."""

import collections
import contextlib
import hashlib
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.core.atomic import flush
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError, collect_warnings
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.core.timeline.formats import read_labels
from mdld_sep.core.timeline.turns import Timeline, Turn
from mdld_sep.core.timeline.writing import label_track, rttm_text, rttm_words
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.recording import BLOCK_SAMPLES
from mdld_sep.results.private import without_folders
from mdld_sep.results.record import (
    LABELS,
    MODEL,
    RTTM,
    Record,
    model_document,
    read_record,
    source_number,
)

_PROBES, _PROBE_BYTES = 16, 4096  # version 0.1 knew an input by so many pieces of it
_SAME_SAMPLE = 1e-3  # of a block's peak
_SAME_SHARE = {".wav": 1e-4, ".flac": 1e-4, ".mp3": 0.02, ".ogg": 0.02}  # of the energy
_LATER_SECONDS = 2  # than the model, which was written last; FAT keeps time no finer
_DRAFT_PREFIX = len(".mdld-sep-") + 16  # version 0.1 added a random ending to its hidden folders
# Of the weights that format 4's release shipped, with and without the networks of `learned`.
SHIPPED_WITH_FORMAT_4 = (
    "f6cbb815301745886850331fc67d86a83e39699173341304f11877b9e107ca87",
    "fdc864d6c14dc572e699c4bc9abf89badf13fe45544b268fb065422073b9678f",
)
_CHANGED = "changed"  # the digest of no file


def completed(record: Record, document: dict[str, Any], folder: Path) -> Record:
    """With all that an edit needs. Only the first opening after a release pays for it."""
    if record.samples:
        return record
    rate, samples, shares = _measured(record, folder)
    stems = record.stems
    record = replace(
        record,
        rate=rate,
        samples=samples,
        roles=record.roles or _roles(record, document),
        positions=[without_folders(x) for x in record.positions] or [""] * len(stems),
        moves=record.moves or [[] for _ in stems],
        warnings=[without_folders(warning) for warning in record.warnings],
    )
    record = replace(
        record,
        named_by=_named_by(record, document),
        digests=_digests(record, folder, shares) | record.digests,
    )
    return record if record.basis else _with_turns_from_its_file(record, folder)


def _measured(record: Record, folder: Path) -> tuple[int, int, dict[str, float]]:
    """The stems' rate and length, and their shares of the energy as they are now."""
    lengths, energies = [], {}
    for name in record.stems:
        with collect_warnings(), contextlib.suppress(InputError):
            stream = open_sound(folder / name).stream
            blocks = resized(stream.read(), BLOCK_SAMPLES)
            sizes = [(x.shape[1], x.var(axis=1, dtype=float).sum() * x.shape[1]) for x in blocks]
            energies[name] = sum(energy for _, energy in sizes)
            lengths.append((stream.rate, sum(samples for samples, _ in sizes)))
    if not lengths:
        raise InputError(f"{folder}: none of its stems can be read")
    total = sum(energies.values()) or 1
    return *max(lengths, key=lengths.count), {x: energy / total for x, energy in energies.items()}


def _roles(record: Record, document: dict[str, Any]) -> list[list[Any]]:
    """Of formats 1 to 3, in which only a room's model was stored with its joins made."""
    sources = len(document["means"])
    join = document["settings"]["output"].get("join")
    is_joined = document["mixing"] == "convolutive" and not document.get("panned")
    groups = joined_groups(None if is_joined else join, sources)
    numbers = {name: number - 1 for name in record.stems if (number := source_number(name))}
    others = [x for n, group in enumerate(groups) if n not in numbers.values() for x in group]
    roles: list[list[Any]] = []
    for row, name in enumerate(record.stems):
        if name in record.tracks:
            roles.append(["track", row, [row][: sources - row], [row][: sources - row]])
        elif name in numbers:
            roles.append(["source", numbers[name], groups[numbers[name]], groups[numbers[name]]])
        else:
            members = others if Path(name).stem == "rest" else []
            roles.append([Path(name).stem, 0, members, members])
    return roles


def _named_by(record: Record, document: dict[str, Any]) -> list[str]:
    typed = iter(document["settings"]["output"].get("names") or ())
    found = []
    for name, (of, index, *_) in zip(record.stems, record.roles, strict=True):
        if of in ("source", "track") and next(typed, ""):
            found.append("user")
        elif of == "source" and source_number(name) != index + 1:
            found.append("turns" if record.labels else "voice")
        else:
            found.append("")
    return found


def _digests(record: Record, folder: Path, shares: dict[str, float]) -> dict[str, str]:
    """Few files had one, so a change is told by all else that is known. Doubt counts as one."""
    written = (folder / MODEL).stat().st_mtime
    labels = [Path(name).stem for name in record.stems]
    texts = {
        LABELS: label_track(labels, record.turns),
        RTTM: rttm_text(Path(record.name).stem, labels, record.turns),
    }
    stored_shares = dict(zip(record.stems, record.energy_shares, strict=True))

    def is_unchanged(path: Path) -> bool:
        if not path.is_file() or path.stat().st_size != record.files[path.name]:
            return False
        if path.name in texts and record.basis:
            return path.read_bytes() == texts[path.name].encode("utf-8", "replace")
        if path.name in stored_shares:
            drift = abs(shares.get(path.name, -1) - stored_shares[path.name])
            if drift > _SAME_SHARE[path.suffix]:
                return False
        return path.stat().st_mtime < written + _LATER_SECONDS

    paths = (folder / name for name in record.files)
    return {path.name: file_digest(path) if is_unchanged(path) else _CHANGED for path in paths}


def _with_turns_from_its_file(record: Record, folder: Path) -> Record:
    """Format 3 wrote its turns, but did not record them."""
    if record.digests.get(RTTM, _CHANGED) == _CHANGED or not record.files[RTTM]:
        return record
    words = rttm_words([Path(name).stem for name in record.stems])
    labels = (x for x in read_labels(folder / RTTM) if x.label in words)
    turns = tuple(Turn(x.start, round(x.end, 3), words.index(x.label)) for x in labels)
    talk = Timeline(len(words), turns).talking_seconds()
    return replace(record, turns=list(turns), talking_seconds=talk, has_fine_turns=True)


def old_drafts(parent: Path, names: Iterable[str]) -> dict[str, list[Path]]:
    """The hidden folders that version 0.1 left, by the digest of their result's path."""
    drafts = collections.defaultdict(list)
    for name in (x for x in names if x.startswith(".mdld-sep-") and "." not in x[1:]):
        drafts[name[:_DRAFT_PREFIX].removeprefix(".mdld-sep-")].append(parent / name)
    return drafts


def undo_old_swap(staging: Path, folder: Path) -> None:
    """Releases up to format 4 had no journal, and kept the old files beside the result."""
    new, old = staging / "new", staging / "old"
    if old.is_dir() and (record := read_record(new)) and any(old.iterdir()):
        for name in record.files:
            if not (new / name).exists() and (folder / name).exists():
                (folder / name).replace(new / name)
        for path in sorted(old.iterdir(), key=lambda path: path.name == MODEL):
            path.replace(folder / path.name)
        flush(folder)
    shutil.rmtree(staging, ignore_errors=True)


def was_made_from(folder: Path, record: Record, path: Path, is_strict: bool) -> bool:
    """For a result of version 0.1."""
    is_alike = record.content == sampled_digest(path)
    if not (is_alike and is_strict):
        return is_alike
    # Those pieces miss most edits, but the stems themselves show one.
    return path.stat().st_size <= _PROBES * _PROBE_BYTES or _adds_up(folder, record, path)


def sampled_digest(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for index in range(_PROBES + 1):
            file.seek(max(0, size - _PROBE_BYTES) * index // _PROBES)
            digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:16]


def _adds_up(folder: Path, record: Record, path: Path) -> bool:
    try:
        with collect_warnings():
            means = np.array(model_document(folder)["means"])
            files = [path, *(folder / name for name in record.stems)]
            streams = (resized(open_sound(x).stream.read(), BLOCK_SAMPLES) for x in files)
            for mixture, *stems in zip(*streams, strict=True):
                images = (
                    x * mean[:, None] if len(x) == 1 else x
                    for x, mean in zip(stems, means, strict=True)
                )
                error = np.abs(sum(images) / record.gain - mixture).max()
                if error > _SAME_SAMPLE * np.abs(mixture).max() + 1e-6:
                    return False
    except (InputError, ValueError, TypeError, KeyError):
        return False
    return True
