"""Which mixtures a call names, and a result folder for each that no other one uses."""

import collections
import contextlib
import functools
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.batch.takes import Take, file_take
from mdld_sep.core.errors import InputError
from mdld_sep.results.identity import content_keys, made_from, place_digest
from mdld_sep.results.locking import locked, name_key, workspace
from mdld_sep.results.migration.records import old_drafts, undo_old_swap
from mdld_sep.results.publishing import SWAP, recover
from mdld_sep.results.record import Record, own_files, read_record
from mdld_sep.scoring.datasets.folders import find_mixtures


@dataclass(frozen=True)
class Plan:
    folders: dict[Take, Path]  # each one's result folder
    problems: list[str]  # inputs that give no job


def plan(inputs: Sequence[Take], output: Path) -> Plan:
    wanted: dict[Take, Path] = {}
    problems, seen = [], set()
    for given in inputs:
        try:
            for take, relative in _expand(given, output):
                # A link under another name is an input of its own; one file named twice is not.
                identity = os.path.realpath(take.paths[0].parent), take.paths[0].name
                if identity not in seen:
                    seen.add(identity)
                    wanted[take] = output / relative.parent / (relative.stem.strip(". ") or "_")
        except InputError as error:
            problems.append(str(error))
    folders = _separate_folders(wanted)
    places = {Path(os.path.realpath(path)) for take in wanted for path in take.paths}
    for take, folder in list(folders.items()):
        real = Path(os.path.realpath(folder))
        if doomed := places & {real / name for name in own_files(folder)}:
            problems.append(f"{take}: its result would replace the input {min(doomed)}; use -o")
            del folders[take]
    return Plan(folders, problems)


def _expand(given: Take, output: Path) -> Iterator[tuple[Take, Path]]:
    root = given.paths[0]
    if not os.path.isdir(root):
        yield given, Path(given.label.name)
        return
    mixture = None
    for mixture in find_mixtures(root, output):
        yield file_take(mixture), mixture.relative_to(root)
    if mixture is None:
        raise InputError(f"{given}: holds no audio files; check the path")


class _Shelf:
    """The output folders as they stand. Each parent is listed once, however many results it has."""

    def __init__(self) -> None:
        self._names = functools.cache(self._list)
        self._old_drafts = functools.cache(lambda parent: old_drafts(parent, self._names(parent)))

    @staticmethod
    def _list(parent: Path) -> set[str]:
        with contextlib.suppress(OSError):
            return set(map(name_key, os.listdir(parent)))
        return set()

    def holds(self, folder: Path) -> bool:
        return name_key(folder.name) in self._names(folder.parent)

    def record(self, folder: Path) -> Record | None:
        """After a killed run's work on it is undone, unless a live run holds it."""
        if not self.holds(folder):
            return None
        real = Path(os.path.realpath(folder))
        drafts = self._old_drafts(real.parent).get(place_digest(real), [])
        if drafts or self.holds(workspace(folder)) or os.path.exists(real / SWAP):
            with contextlib.suppress(InputError), locked(folder, 0):
                recover(folder)
                for draft in drafts:
                    undo_old_swap(draft, real)
        return read_record(folder)


def _separate_folders(wanted: dict[Take, Path]) -> dict[Take, Path]:
    """Add _2, _3 ... to a name that another input has, in this call or in an earlier one."""
    natural = {name_key(folder) for folder in wanted.values()}
    taken = {name_key(parent) for folder in wanted.values() for parent in folder.parents}
    places, shelf, chosen = {take.place for take in wanted}, _Shelf(), dict[Take, Path]()
    namesakes = collections.defaultdict(list)
    for take, first in wanted.items():
        namesakes[first].append(take)

    def names(first: Path) -> Iterator[Path]:
        numbered = (first.with_name(f"{first.name}_{number}") for number in itertools.count(2))
        return itertools.chain([first], (x for x in numbered if name_key(x) not in natural))

    def choose(take: Take, folder: Path) -> None:
        chosen[take] = folder
        taken.add(name_key(folder))

    for first, takes in namesakes.items():
        by_place, by_content = dict[str, Path](), dict[str, tuple[Path, Record]]()
        for folder in itertools.takewhile(
            lambda x: shelf.holds(x) or name_key(x) in taken, names(first)
        ):
            if record := shelf.record(folder):
                by_place.setdefault(record.place, folder)
                if record.place not in places:
                    by_content.setdefault(record.content, (folder, record))
        free = (x for x in names(first) if name_key(x) not in taken and not shelf.record(x))
        for take in takes:
            # Its own result, though it may have been edited since; or its own from another place.
            own = by_place.pop(take.place, None) or _moved(take, by_content, taken)
            choose(take, own or next(free))
    return {take: chosen[take] for take in wanted}


def _moved(take: Take, by_content: dict[str, tuple[Path, Record]], taken: set[str]) -> Path | None:
    if not by_content or not take.content:
        return None
    found = next(filter(None, map(by_content.get, content_keys(take.paths[0], take.content))), None)
    if found and name_key(found[0]) not in taken and made_from(*found, take.paths, take.content):
        return found[0]
    return None
