"""People's names, and the names of their files."""

import itertools
import os
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pathvalidate

from mdld_sep.core.errors import InputError
from mdld_sep.core.wording import counted
from mdld_sep.results.document import NamedBy, Stem
from mdld_sep.results.locking import name_key
from mdld_sep.results.record import AFTER_THE_SOURCES, MIXDOWN, REPORT_AUDIO, Output

_LINE_BREAKS = re.compile(r"[\x7f-\x9f\u2028\u2029]")  # valid in a file's name, but not in a label
_LONGEST_BYTES = 200


def safe_name(text: str) -> str:
    """Valid as a file's name on every system, or empty.

    >>> safe_name('Guest "B"?'), safe_name("Aux"), safe_name("../x")
    ('Guest _B__', 'Aux_', '_x')
    """
    name = trimmed(_LINE_BREAKS.sub("_", text))
    valid = pathvalidate.sanitize_filename(name, "_", "universal", fs_encoding="utf-8")
    return trimmed(valid)


def trimmed(name: str) -> str:
    return name.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore").strip(". ")


def usual_label(index: int) -> str:
    return f"source_{index + 1}"


def typed_names(stems: Sequence[Stem], names: Sequence[str]) -> dict[int, str]:
    """By their stems' indices."""
    people = sum(stem.is_person for stem in stems)
    if len(names) > people:
        raise InputError(f"--names has {len(names)} names, but it has {counted(people, 'file')}")
    return {row: name for row, name in enumerate(names) if safe_name(name)}


def renamed(
    stems: Sequence[Stem], names: Mapping[int, str], by: NamedBy, outputs: Collection[Output]
) -> tuple[Stem, ...]:
    """With these `names`, and each in a file whose name no other has, nor one of the `outputs`.

    A new name wins over an old one, which gets a number. But a voice was only matched to a name, so
    if the user gives that name to another, the match was wrong.
    """
    taken = {*AFTER_THE_SOURCES, *([MIXDOWN] if "mixdown" in outputs else [])}
    taken |= {name_key(stem.label) for stem in stems if stem.role.of == "music"}
    result = list(stems)
    people = [row for row, stem in enumerate(stems) if stem.is_person]
    for row in sorted(people, key=lambda row: (row not in names, not stems[row].named_by)):
        stem, usual = stems[row], usual_label(stems[row].role.index)
        label, named_by = (
            (safe_name(names[row]), by) if row in names else (stem.label, stem.named_by)
        )
        is_mistaken = named_by == "voice" and name_key(label) in taken
        if stem.role.of == "source" and (is_mistaken or not named_by or label == usual):
            label, named_by = usual, ""
        label = free_label(label or stem.label, taken)
        _check_encodable(label)
        taken.add(name_key(label))
        result[row] = replace(stem, file=label + Path(stem.file).suffix, named_by=named_by)
    return tuple(result)


def _check_encodable(label: str) -> None:
    try:
        os.fsencode(label)
    except UnicodeEncodeError:
        raise InputError(
            f"this system's file names are {sys.getfilesystemencoding()}, which cannot hold "
            f"{label}; use a UTF-8 locale, or set PYTHONUTF8=1"
        ) from None


def free_label(label: str, taken: Collection[str]) -> str:
    candidates = itertools.chain([label], (f"{label}_{number}" for number in itertools.count(2)))
    return next(
        each
        for each in candidates
        if name_key(each) not in taken and not REPORT_AUDIO.fullmatch(f"{name_key(each)}.flac")
    )
