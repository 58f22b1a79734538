"""Real calls and real headsets. They have labels at most, and no clean references."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import mdld_sep
from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.core.errors import Note, collect_warnings
from mdld_sep.recording.files.reading import read_audio
from scripts.benchmarks.tables import Row, write_table
from scripts.benchmarks.track_data import frame_powers
from scripts.rooms.timing import as_grid, read_rttm

_FRAMES_A_SECOND = 20
_SPEAKING, _LEAD = 0.03, 30  # of a track's loud level; and how far it leads, against those levels


@dataclass(frozen=True, eq=False)
class Headsets:
    """For each track."""

    cut_db: Floats
    lost: Floats  # frames of the owner's words that came out 6 dB or more down
    words: Floats  # all frames of them
    labelled: Masks  # (tracks, frames)
    found: Masks  # the same by our turns
    warnings: list[str]


def calls_table(path: Path, audio: Path, small: bool) -> None:
    files, right, kept = sorted((audio / "conversation" / "calls").iterdir()), 0, list[float]()
    for file in (files := files[3:4] if small else files):
        samples, rate = read_audio(file)
        with collect_warnings() as said:
            sources = mdld_sep.separate(samples, rate, turns=True, mono=True).sources
        right += len(sources) == 2 and all(isinstance(each, Note) for each in said)
        if len(sources) == 2:
            before, after = (frame_powers(x, rate) for x in (samples.T, sources))
            is_word = (before > before.mean(axis=1, keepdims=True) / 100) & (before > before[::-1])
            kept += (after >= before / 4)[is_word].tolist()
    row: Row = {
        "recordings": "calls",
        "how many": len(files),
        "two people, and no warning": f"{right / len(files):.0%}",
        "words lost": f"{1 - np.mean(kept):.1%}",
    }
    write_table(path, [row], "Calls with a party in each channel, with no options but --turns.")


def debled_headsets(audio: Path) -> Headsets:
    samples, rate = read_audio(audio / "conversation" / "headsets.flac")
    with collect_warnings() as said:
        result = mdld_sep.separate(samples, rate, debleed=True, turns=True)
    labels = read_rttm(audio / "conversation" / "headsets.rttm")["headsets"]
    before, after = (frame_powers(x, rate) for x in (samples.T, result.sources))
    tracks, whole = range(len(before)), [[(0, len(samples) / rate)]]
    ours = [[(x.start, x.end) for x in result.turns or [] if x.source == n] for n in tracks]
    labelled, found = (
        as_grid(turns + whole, _FRAMES_A_SECOND)[:-1]
        for turns in ([labels[f"mic_{n + 1}"] for n in tracks], ours)
    )
    loud = np.array([np.quantile(x[y], 0.9) for x, y in zip(before, labelled, strict=True)])
    levels, cuts = before / loud[:, None], 10 * np.log10(before / after)
    others = np.array([np.delete(levels * labelled, n, axis=0).max(axis=0) for n in tracks])
    is_bleed = ~labelled & (others > _SPEAKING) & (others > _LEAD * levels)
    is_word = labelled & (levels > 1e-3) & (levels > 10 * others)
    cut_db = np.array([np.median(x[y]) for x, y in zip(cuts, is_bleed, strict=True)])
    lost, warnings = (
        (is_word & (cuts >= 6)).sum(axis=1),
        [x for x in said if not isinstance(x, Note)],
    )
    return Headsets(cut_db, lost, is_word.sum(axis=1), labelled, found, warnings)


def headsets_table(path: Path, audio: Path, small: bool) -> None:
    result, rows = debled_headsets(audio), list[Row]()
    groups = {f"mic_{n + 1}": [n] for n in range(len(result.lost))}
    for name, own in (groups | {"all": list(range(len(groups)))}).items():
        labelled, found = result.labelled[own], result.found[own]
        rows.append(
            {
                "track": name,
                "bleed cut": float(result.cut_db[own].mean()),
                "words lost": f"{result.lost[own].sum() / result.words[own].sum():.1%}",
                "labelled s": float(labelled.sum() / _FRAMES_A_SECOND),
                "missed s": float((labelled & ~found).sum() / _FRAMES_A_SECOND),
                "added s": float((found & ~labelled).sum() / _FRAMES_A_SECOND),
            }
        )
    caption = (
        f"Half a minute of four headsets, with --debleed --turns. Warnings: {len(result.warnings)}."
    )
    write_table(path, rows, caption, decimals=1)
