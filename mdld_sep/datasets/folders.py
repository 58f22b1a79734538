"""Finding mixtures in folders, and the references that belong to each."""

import re
from collections.abc import Iterator
from pathlib import Path

from mdld_sep.audio.reading import AUDIO_SUFFIXES
from mdld_sep.errors import InputError
from mdld_sep.results.record import REPORT_MIXTURE, own_files


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Sorts source_2 before source_10."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name


def is_mixture(path: Path) -> bool:
    return path.stem.casefold().endswith("_mix")


def _entries(folder: Path) -> list[Path]:
    """Hidden ones are left out: they are drafts, or the ._name files that macOS leaves."""
    try:
        return sorted((x for x in folder.iterdir() if not x.name.startswith(".")), key=natural_key)
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}); check the path") from None


def audio_files(folder: Path) -> list[Path]:
    return [
        path
        for path in _entries(folder)
        if path.suffix.lower() in AUDIO_SUFFIXES and path.name != REPORT_MIXTURE
        if not path.is_dir()
    ]


def tracks_in(folder: Path) -> list[Path]:
    """The audio files that are not mixtures."""
    return [path for path in audio_files(folder) if not is_mixture(path)]


def find_mixtures(root: Path, output: Path | None = None) -> Iterator[Path]:
    """The mixtures under `root`, but none from the `output` folder or from an earlier result."""
    seen = {root.resolve(), *([output.resolve()] if output else [])}

    def walk(folder: Path) -> Iterator[Path]:
        ours = own_files(folder) if folder != root else set()
        files = [path for path in audio_files(folder) if path.name not in ours]
        yield from [path for path in files if is_mixture(path)] or files
        for child in _entries(folder):
            if child.is_dir() and child.resolve() not in seen:
                seen.add(child.resolve())
                yield from walk(child)

    return walk(root)


def references_of(mixture: Path, kind: str) -> list[Path]:
    """The "images", the dry "sources", or for "auto" the first of these that a mixture has.

    SiSEC's NAME_inst_mix has NAME_inst_sim_J, and NAME_inst_src_J or NAME_src_J. A mixture that is
    the only one in its folder and has neither has all the tracks beside it.
    """
    files = audio_files(mixture.parent)
    words = mixture.stem.casefold().removesuffix("_mix").split("_")

    def numbered(prefix: list[str], label: str) -> list[Path]:
        pattern = re.compile(rf"{re.escape('_'.join(prefix))}_{label}_\d+")
        return [path for path in files if pattern.fullmatch(path.stem.casefold())]

    images = numbered(words, "sim")
    shorter = (numbered(words[:length], "src") for length in range(len(words), 0, -1))
    sources = next(filter(None, shorter), [])
    if images or sources:
        return {"images": images, "sources": sources, "auto": images or sources}[kind]
    alone = [path.name for path in files if is_mixture(path)] == [mixture.name]
    return tracks_in(mixture.parent) if alone else []
