"""Pairing references, or a data set, with estimates. A result's own record has the last word."""

import collections
import functools
import os
from dataclasses import dataclass, field
from pathlib import Path

from mdld_sep.core.errors import InputError
from mdld_sep.results.identity import content_digest, content_keys, made_from, place_digest
from mdld_sep.results.record import (
    REST,
    Record,
    model_document,
    read_record,
    results_under,
)
from mdld_sep.scoring.datasets.folders import (
    audio_files,
    find_mixtures,
    is_mixture,
    references_in,
    tracks_in,
)

Result = tuple[Path, Record]


@dataclass(frozen=True)
class Pairing:
    name: str
    references: list[Path]
    estimates: list[Path]
    mixture: Path | None = None
    stretch: tuple[float, float | None] = (0, None)  # of the references that the estimates hold
    notes: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The mixture's name, whatever the folder of its estimates is called."""
        if not self.mixture:
            first = self.references[0]
            name = first.absolute().parent.name if self.references[1:] else first.name
        elif Path(self.name).name == self.mixture.stem:
            name = self.name  # with its place in the data set
        else:
            name = self.mixture.stem
        start, end = self.stretch
        return name + (f" from {start:g} s" if start else "") + (f" to {end:g} s" if end else "")


def pair_up(references: Path, estimates: Path, kind: str) -> tuple[list[Pairing], list[str]]:
    """What there is to score, and a line for each mixture that has to be left out."""
    if os.path.isfile(references) or os.path.isfile(estimates):
        if os.path.isdir(references):
            return [_one_set(references, estimates, kind)], []
        guesses = tracks_in(estimates) if os.path.isdir(estimates) else [estimates]
        return [Pairing(estimates.name, [references], guesses)], []
    mixtures = [path for path in find_mixtures(references, estimates) if is_mixture(path)]
    if tracks_in(estimates):
        return [_one_set(references, estimates, kind)], []
    results = list(results_under(estimates))
    if not mixtures:
        if len(results) == 1 and audio_files(references):
            return pair_up(references, results[0][0], kind)
        raise InputError(
            f"{estimates}: holds no audio files, and {references} holds no *_mix or mixture files; "
            "give the folders of one mixture, or a data set and the output of separate"
        )
    pairings, left_out, shelf, listed = [], [], _Results(results), functools.cache(references_in)
    for mixture in mixtures:
        relative = mixture.relative_to(references).with_suffix("")
        usual = [estimates / relative, estimates / relative.name, estimates / relative.parent]
        try:
            folder, notes = shelf.folder_for(mixture, usual, mixtures)
            if not (truths := listed(mixture.parent)(mixture, kind)):
                raise InputError("has no references")
            pairings.append(_pairing(relative.as_posix(), truths, folder, mixture, notes))
        except InputError as error:
            left_out.append(f"{mixture}: {error}; left out")
    if not pairings:
        raise InputError(
            f"{estimates}: has no estimates for a mixture with references in {references} "
            f"({left_out[0]})"
        )
    return pairings, left_out


class _Results:
    """The results in an output folder, by what they were made from."""

    def __init__(self, results: list[Result]) -> None:
        self._by_digest: dict[str, list[Result]] = collections.defaultdict(list)
        for folder, record in results:
            for digest in {record.place, record.content}:
                self._by_digest[digest].append((folder, record))
        self._records = dict(results)
        self._names: collections.Counter[str] | None = None

    def folder_for(
        self, mixture: Path, usual: list[Path], mixtures: list[Path]
    ) -> tuple[Path, list[str]]:
        """Its result, or else a folder of another program's estimates in a `usual` place."""
        place, content = place_digest(mixture), content_digest(mixture) if self._records else ""
        digests = [place, *content_keys(mixture, content)] if content else []
        near = dict(result for digest in digests for result in self._by_digest[digest])
        own = [x for x, record in near.items() if _is_of(x, record, mixture, content)]
        if own:
            best = (
                [x for x in own if near[x].place == place] or [x for x in own if x in usual] or own
            )
            best.sort(key=lambda folder: folder not in usual)
            choice = f"{len(best)} results are of this mixture; scored {best[0]}"
            return best[0], [choice] if best[1:] else []
        if stale := [folder for folder, record in near.items() if record.place == place]:
            return stale[0], [f"the mixture has changed since {stale[0]} was made from it"]
        if self._names is None:
            self._names = collections.Counter(path.stem for path in mixtures)
        for folder in (x for x in usual if x.is_dir() and tracks_in(x)):
            if record := self._records.get(folder):
                raise InputError(
                    f"has no estimates: {folder} was made from other audio ({record.name}); "
                    "to score it anyway, give that folder itself"
                )
            if folder != usual[0] and folder == usual[1] and self._names[mixture.stem] > 1:
                raise InputError(
                    f"{folder} could belong to any of {self._names[mixture.stem]} mixtures "
                    "of this name"
                )
            if folder == usual[2] and sum(x.parent == mixture.parent for x in mixtures) > 1:
                raise InputError(f"{folder} could belong to any mixture in {mixture.parent}")
            return folder, []
        raise InputError("has no estimates")


def _is_of(folder: Path, record: Record, mixture: Path, content: str) -> bool:
    return made_from(folder, record, [mixture], content, is_strict=False)


def _one_set(references: Path, estimates: Path, kind: str) -> Pairing:
    mixtures = [path for path in find_mixtures(references, estimates) if is_mixture(path)]
    record, notes = read_record(estimates), []
    name = Path(record.name).stem if record else estimates.resolve().name
    meant = (
        mixtures if len(mixtures) == 1 else [x for x in mixtures if name in (x.stem, x.parent.name)]
    )
    if record and mixtures:
        own = [x for x in meant if _is_of(estimates, record, x, content_digest(x))]
        own = own or [x for x in mixtures if _is_of(estimates, record, x, content_digest(x))]
        meant = [x for x in own if place_digest(x) == record.place] or own or meant
        if not own and meant:
            notes.append(f"{estimates} was made from other audio ({record.name}) than {meant[0]}")
    if len(mixtures) > 1 and len(meant) != 1:
        raise InputError(
            f"{references}: holds {len(mixtures)} mixtures, and {len(meant)} named '{name}'; "
            "give one mixture's references, or the whole output of separate"
        )
    found = references_in(meant[0].parent)(meant[0], kind) if meant else tracks_in(references)
    if not found:
        raise InputError(f"{references}: holds no references for {name}; check the path")
    return _pairing(estimates.name, found, estimates, meant[0] if meant else None, notes)


def _pairing(
    name: str, references: list[Path], estimates: Path, mixture: Path | None, notes: list[str]
) -> Pairing:
    if not estimates.is_dir():
        return Pairing(name, references, [estimates], mixture, notes=notes)
    files, stretch = tracks_in(estimates), (0.0, None)
    if record := read_record(estimates):
        chosen = model_document(estimates).get("settings", {}).get("input", {})
        stretch = chosen.get("start", 0), chosen.get("end")
        background = [x for x in record.stems if Path(x).stem in ("noise", "reverb")]
        wanted = {path.stem for path in references}
        files = [x for x in files if x.name not in background or x.stem in wanted]
        rest = [estimates / x for x in record.stems if Path(x).stem == REST]
        if rest and len(references) != len(files):
            files = [path for path in files if path not in rest]
            notes = [*notes, f"{rest[0].name} holds several sources; not scored"]
    return Pairing(name, references, files, mixture, stretch, notes)
