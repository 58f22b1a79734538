"""Pairing a folder of references, or a data set, with a folder of estimates."""

from dataclasses import dataclass
from pathlib import Path

from mdld_sep.datasets.folders import (
    audio_files,
    find_mixtures,
    is_mixture,
    references_of,
    tracks_in,
)
from mdld_sep.errors import InputError
from mdld_sep.results.record import read_record


@dataclass(frozen=True)
class Pairing:
    name: str
    references: list[Path]
    estimates: list[Path]


def pair_folders(references: Path, estimates: Path, kind: str) -> tuple[list[Pairing], list[str]]:
    """What there is to score, and a line for each mixture that has to be left out."""
    mixtures = [path for path in find_mixtures(references, estimates) if is_mixture(path)]
    if own := tracks_in(estimates):
        return [Pairing(estimates.name, _one_set(references, estimates, mixtures, kind), own)], []
    if not mixtures:
        folders = [child for child in estimates.iterdir() if read_record(child)]
        if len(folders) == 1 and audio_files(references):
            return pair_folders(references, folders[0], kind)
        raise InputError(
            f"{estimates}: holds no audio files, and {references} holds no *_mix files; "
            "give the folders of one mixture, or a data set and the output of separate"
        )
    pairings, left_out = [], []
    for mixture in mixtures:
        relative = mixture.relative_to(references).with_suffix("")
        places = [estimates / relative, estimates / relative.name, estimates / relative.parent]
        found = next(filter(None, (tracks_in(x) for x in places if x.is_dir())), None)
        truths = references_of(mixture, kind)
        if found and truths:
            pairings.append(Pairing(relative.as_posix(), truths, found))
        else:
            left_out.append(f"{mixture}: has no {'references' if found else 'estimates'}; left out")
    if not pairings:
        raise InputError(
            f"{estimates}: has no estimates for a mixture with references in {references}"
        )
    return pairings, left_out


def _one_set(references: Path, estimates: Path, mixtures: list[Path], kind: str) -> list[Path]:
    record = read_record(estimates)
    name = Path(record.name).stem if record else estimates.resolve().name
    meant = mixtures if len(mixtures) == 1 else [path for path in mixtures if path.stem == name]
    if len(mixtures) > 1 and len(meant) != 1:
        raise InputError(
            f"{references}: holds {len(mixtures)} mixtures, and {len(meant)} named '{name}'; "
            "give one mixture's references, or the whole output of separate"
        )
    found = references_of(meant[0], kind) if meant else tracks_in(references)
    if not found:
        raise InputError(f"{references}: holds no references for {name}; check the path")
    return found
