"""A result as the user's document: its stems, turns and words, from which all else is made."""

import dataclasses
import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.core.timeline.turns import Timeline, Turn
from mdld_sep.results import identity
from mdld_sep.results.locking import locked
from mdld_sep.results.migration.records import completed
from mdld_sep.results.model_file import model_in, read_document
from mdld_sep.results.private import stored_settings
from mdld_sep.results.publishing import recover
from mdld_sep.results.record import (
    MIXDOWNS,
    MODEL,
    OUTPUT_FILES,
    TRANSCRIPTS,
    Output,
    Record,
    is_changed,
    record_in,
)
from mdld_sep.results.transcript.document import Transcript, read_transcript
from mdld_sep.separation.kind import Kind
from mdld_sep.separation.kinds import Model, kind_of
from mdld_sep.separation.passes import Role

NamedBy: TypeAlias = Literal["", "user", "voice", "turns"]


@dataclass(frozen=True)
class Stem:
    file: str  # its name in the result
    path: Path  # where its audio is just now, which during an edit may be a draft
    role: Role
    position: str  # in words
    moves: tuple[float, ...] = ()  # when its speaker was first heard at another place
    energy_share: float = 0
    named_by: NamedBy = ""
    digest: str = ""  # of the file as we wrote it
    origins: tuple[int, ...] = ()  # the stems that it comes from, as they were before this edit

    @property
    def label(self) -> str:
        return Path(self.file).stem

    @property
    def is_person(self) -> bool:
        return self.role.of in ("source", "track")

    @property
    def is_background(self) -> bool:
        return self.role.of in ("noise", "reverb")


@dataclass(frozen=True, eq=False)
class Result:
    folder: Path
    document: dict[str, Any]  # its model file
    record: Record  # whose lists by stem `stems` and `turns` supersede
    stems: tuple[Stem, ...]  # people first
    turns: tuple[Turn, ...]  # with indices into `stems`
    transcript: Transcript | None = None
    outputs: frozenset[Output] = frozenset()  # what it has beside the stems
    stamps: dict[str, tuple[int, int]] = field(default_factory=dict)  # of its files, when opened

    @functools.cached_property
    def model(self) -> Model:
        with naming(self.folder / MODEL):
            return model_in(self.document)

    @property
    def kind(self) -> Kind:
        return kind_of(self.model)

    @functools.cached_property
    def settings(self) -> Settings:
        """Those that it was made with."""
        with naming(self.folder / MODEL):
            return load_settings(None, self.document.get("settings", {}))

    @property
    def mix_file(self) -> str:
        """The name that its mix has, or would have."""
        return MIXDOWNS[self.settings.output.mixdown_format]

    @property
    def labels(self) -> list[str]:
        return [stem.label for stem in self.stems]

    @property
    def parts(self) -> list[Stem]:
        """The stems that are parts of one signal. Music was a file of its own."""
        return [stem for stem in self.stems if stem.role.of != "music"]

    @property
    def people(self) -> int:
        return sum(stem.is_person for stem in self.stems)

    @property
    def sources(self) -> int:
        """The people, and those whom --only has put into the rest."""
        joins = joined_groups(self.settings.output.join)
        rest = [x for stem in self.stems if stem.role.of == "rest" for x in stem.role.people]
        return self.people + sum(group[0] in rest for group in joins)

    @property
    def numbers(self) -> dict[int, int]:
        """The stem of each number that the user sees. With --only, the numbers have gaps."""
        people = enumerate(self.stems[: self.people])
        return {row + 1 if self.record.tracks else x.role.index + 1: row for row, x in people}

    @property
    def seconds(self) -> float:
        return self.record.samples / self.record.rate

    @property
    def timeline(self) -> Timeline:
        return Timeline(len(self.stems), self.turns)


@contextmanager
def opened(folder: Path, lock_seconds: float) -> Iterator[Result]:
    """The result in `folder`, which nobody else can write meanwhile."""
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: is no folder; give one that separate wrote")
    with locked(folder, lock_seconds):
        recover(folder)
        yield read_result(folder)


def read_result(folder: Path) -> Result:
    if not os.path.isfile(folder / MODEL):
        raise InputError(f"{folder}: holds no result; give a folder that has a {MODEL}")
    document = read_document(folder / MODEL)
    result = result_in(folder, document)
    present = {name: stamp for name in result.record.files if (stamp := stamp_of(folder / name))}
    outputs = {output for output, names in OUTPUT_FILES.items() if present.keys() & names}
    transcript = None
    if TRANSCRIPTS["json"] in present:
        transcript = read_transcript(folder / TRANSCRIPTS["json"], result.labels)
    else:  # the other formats have nothing to be made from
        outputs.discard("transcript")
    return dataclasses.replace(
        result, transcript=transcript, outputs=frozenset(outputs), stamps=present
    )


def result_in(folder: Path, document: dict[str, Any]) -> Result:
    """As far as its model file tells."""
    try:
        if not (record := record_in(document)):
            raise ValueError
        record = completed(record, document, folder)
        rows = zip(
            record.stems,
            record.roles,
            record.positions,
            record.moves,
            record.energy_shares,
            record.named_by,
            strict=True,
        )
        stems = tuple(
            Stem(
                file=file,
                path=folder / file,
                role=Role(of, int(index), tuple(members), tuple(people)),
                position=position,
                moves=tuple(moves),
                energy_share=float(share),
                named_by=named_by,
                digest=record.digests[file],
                origins=(row,),
            )
            for row, (file, (of, index, members, people), position, moves, share, named_by)
            in enumerate(rows)
        )  # fmt: skip
        turns = tuple(
            Turn(float(x), float(y), range(len(stems))[int(z)]) for x, y, z in record.turns
        )
        document = document | {"settings": stored_settings(document.get("settings", {}))}
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError):
        raise InputError(f"{folder / MODEL}: has no whole record of a result") from None
    return Result(folder, document, record, stems, turns)


def record_of(result: Result) -> Record:
    """With its stems and turns as they are now."""
    stems = result.stems
    sources = [stem for stem in stems if stem.role.of == "source"]
    has_turns = result.record.has_fine_turns or result.record.talking_seconds
    return dataclasses.replace(
        result.record,
        energy_shares=[stem.energy_share for stem in stems],
        tracks=[stem.file for stem in stems if stem.role.of in ("track", "music")],
        named=[stem.file for stem in sources] if any(x.named_by for x in sources) else [],
        named_by=[stem.named_by for stem in stems],
        positions=[stem.position for stem in stems],
        moves=[list(stem.moves) for stem in stems],
        roles=[[x.of, x.index, list(x.members), list(x.people)] for x in (y.role for y in stems)],
        turns=[(start, end, source) for start, end, source in result.turns],
        talking_seconds=result.timeline.talking_seconds() if has_turns else [],
    )


def holds_work(folder: Path) -> bool:
    """Whether the result has anything in it that separating again would not bring back."""
    try:
        result = read_result(folder)
    except InputError:  # whatever made it unreadable was not our doing
        return os.path.isfile(folder / MODEL)
    record = result.record
    has_mix = result.mix_file in record.files and result.mix_file not in record.stems
    has_words = not record.files.keys().isdisjoint(TRANSCRIPTS.values())
    if has_mix or has_words or record.labels or record.is_corrected or any(record.named_by):
        return True
    return identity.was_edited(folder, record) or any(
        is_changed(folder, record, name) for name in record.files
    )


def stamp_of(path: Path) -> tuple[int, int] | None:
    """What shows that a file was saved again, if it is there."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
