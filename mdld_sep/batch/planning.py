"""Which mixtures a call names, and a result folder for each that no other one uses."""

import itertools
import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.datasets.folders import find_mixtures
from mdld_sep.errors import InputError
from mdld_sep.results.publishing import recover
from mdld_sep.results.record import Record, content_digest, own_files, place_digest, read_record


@dataclass(frozen=True)
class Plan:
    folders: dict[Path, Path]  # mixture: its result folder
    problems: list[str]  # inputs that give no job


def plan(inputs: Sequence[Path], output: Path) -> Plan:
    wanted: dict[Path, Path] = {}
    problems, seen = [], set()
    for given in inputs:
        try:
            for mixture, relative in _expand(given, output):
                # A link under another name is an input of its own; one file named twice is not.
                identity = os.path.realpath(mixture.parent), mixture.name
                if identity not in seen:
                    seen.add(identity)
                    wanted[mixture] = output / relative.parent / (relative.stem.strip(". ") or "_")
        except InputError as error:
            problems.append(str(error))
    folders = _separate_folders(wanted)
    places = {Path(os.path.realpath(mixture)) for mixture in wanted}
    for mixture, folder in list(folders.items()):
        real = Path(os.path.realpath(folder))
        if doomed := places & {real / name for name in own_files(folder)}:
            problems.append(f"{mixture}: its result would replace the input {min(doomed)}; use -o")
            del folders[mixture]
    return Plan(folders, problems)


def _expand(given: Path, output: Path) -> Iterator[tuple[Path, Path]]:
    if not os.path.isdir(given):
        yield given, Path(given.name)
        return
    mixture = None
    for mixture in find_mixtures(given, output):
        yield mixture, mixture.relative_to(given)
    if mixture is None:
        raise InputError(f"{given}: holds no audio files; check the path")


def _key(folder: Path) -> str:
    """Equal for two names that some file system takes for one."""
    return unicodedata.normalize("NFC", str(folder)).casefold()


def _separate_folders(wanted: dict[Path, Path]) -> dict[Path, Path]:
    """Add _2, _3 ... to a name that another input has, in this call or in an earlier one."""
    natural = {_key(folder) for folder in wanted.values()}
    parents = {_key(parent) for folder in wanted.values() for parent in folder.parents}
    places = {place_digest(mixture) for mixture in wanted}
    chosen: dict[Path, Path] = {}
    taken, used = set(parents), set()
    for mixture, first in wanted.items():
        numbered = (first.with_name(f"{first.name}_{number}") for number in itertools.count(2))
        for folder in itertools.chain([first], (x for x in numbered if _key(x) not in natural)):
            recover(folder)
            record = read_record(folder)
            if record and record.place == place_digest(mixture):  # its own, perhaps edited since
                is_free = folder not in used
            else:
                is_free = _key(folder) not in taken and (
                    not record or _moved(record, mixture, places)
                )
            if is_free:
                taken.add(_key(folder))
                used.add(folder)
                chosen[mixture] = folder
                break
    return chosen


def _moved(record: Record, mixture: Path, places: set[str]) -> bool:
    """Whether this is the result of `mixture` from when it lay somewhere else."""
    return record.place not in places and record.content == content_digest(mixture)
