"""Finding mixtures in folders, and the references that belong to each."""

import collections
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mdld_sep.recording.files.listing import entries, sounds_in
from mdld_sep.results.record import (
    EARLIER,
    MIXDOWNS,
    REAPER_PROJECT,
    REPORT_AUDIO,
    own_files,
    read_record,
)


def is_mixture(path: Path) -> bool:
    """By SiSEC's name for one, or MUSDB's."""
    return path.stem.casefold().endswith("_mix") or path.stem.casefold() == "mixture"


def kind_of(mixture: str) -> str | None:
    """Which of SiSEC's kinds of mixture this name says."""
    words = mixture.rpartition("/")[2].casefold().split("_")
    return next((kind for kind in ("inst", "synthconv", "liverec") if kind in words), None)


def audio_files(folder: Path) -> list[Path]:
    """Without a report's copies, or our own mixdown."""
    files = [path for path in sounds_in(folder) if not REPORT_AUDIO.fullmatch(path.name)]
    for name in (name for name in MIXDOWNS.values() if folder / name in files):
        record = read_record(folder)
        if name not in record.stems if record else (folder / REAPER_PROJECT).exists():
            files.remove(folder / name)
    return files


def tracks_in(folder: Path) -> list[Path]:
    """The audio files that are neither mixtures nor MUSDB's sums of other stems."""
    return _tracks(audio_files(folder))


def _tracks(files: Sequence[Path]) -> list[Path]:
    names = {path.stem.casefold() for path in files}
    sums = {"linear_mixture"}
    if {"drums", "bass", "other"} <= names:
        sums.add("accompaniment")
    return [path for path in files if not is_mixture(path) and path.stem.casefold() not in sums]


def find_mixtures(root: Path, output: Path | None = None) -> Iterator[Path]:
    """The mixtures under `root`, but none from the `output` folder or from an earlier result."""
    seen = {root.resolve(), *([output.resolve()] if output else [])}

    def walk(folder: Path) -> Iterator[Path]:
        ours = own_files(folder)
        files = [x for x in audio_files(folder) if folder == root or x.name not in ours]
        yield from [path for path in files if is_mixture(path)] or files
        for child in entries(folder):
            is_replaced = bool(ours) and child.name == EARLIER
            if child.is_dir() and not is_replaced and child.resolve() not in seen:
                seen.add(child.resolve())
                yield from walk(child)

    return walk(root)


def references_of(mixture: Path, kind: str) -> list[Path]:
    return references_in(mixture.parent)(mixture, kind)


def references_in(folder: Path) -> Callable[[Path, str], list[Path]]:
    """A function that gives a mixture's "images", its dry "sources", or for "auto" the first.

    SiSEC's NAME_inst_mix has NAME_inst_sim_J, and NAME_inst_src_J or NAME_src_J. A mixture that is
    the only one in its folder and has neither has all the tracks beside it.
    """
    files, numbered = audio_files(folder), collections.defaultdict(list)
    for path in files:
        if match := re.fullmatch(r"(.*_(?:sim|src))_\d+", path.stem.casefold()):
            numbered[match[1]].append(path)
    mixtures = [path.name for path in files if is_mixture(path)]

    def references(mixture: Path, kind: str) -> list[Path]:
        words = mixture.stem.casefold().removesuffix("_mix").split("_")
        images = numbered["_".join([*words, "sim"])]
        shorter = (numbered["_".join([*words[:n], "src"])] for n in range(len(words), 0, -1))
        sources = next(filter(None, shorter), [])
        if images or sources:
            return {"images": images, "sources": sources, "auto": images or sources}[kind]
        return _tracks(files) if mixtures == [mixture.name] else []

    return references
