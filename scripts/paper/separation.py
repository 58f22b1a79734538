"""Tables III to V: the paper's method and its baselines on the paper's audio."""

from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.errors import InputError
from mdld_sep.scoring.datasets.folders import tracks_in
from scripts.benchmarks import data
from scripts.benchmarks.separation import Measured, config_for, measure, settings_for
from scripts.benchmarks.tables import Row, write_table
from scripts.mix import panned, read_tracks
from scripts.paper import printed

Results = dict[str, dict[str, Measured]]
_NAMES = {"paper": "MDLD", "gausssep": "GaussSep", "mowl": "MoWL", "hyvarinen": "Hyvärinen"}
_MEASURES = ("SDR", "SIR", "SAR")


def _bass_db_mixture(folder: Path | None, name: str) -> data.Mixture:
    """The four tracks in the folder of that name, panned from left to right in their order."""
    found = [x for x in folder.rglob("*") if x.name.casefold() == name] if folder else []
    if not found:
        raise InputError(f"BASS names no folder that holds {name}/")
    paths = tracks_in(found[0])
    if len(paths) != len(data.WIDE_ANGLES):
        raise InputError(f"{found[0]} holds {len(paths)} tracks; keep the paper's four")
    tracks, rate = read_tracks(paths)
    return data.mixed(name, tracks, panned(data.WIDE_ANGLES), rate)


def available_mixtures(sisec: Path, bass: Path | None) -> list[data.Mixture]:
    mixtures = []
    for name in printed.SEPARATION:
        try:
            is_bass = name in printed.BASS_DB
            mixtures.append(
                _bass_db_mixture(bass, name) if is_bass else data.load_sisec(sisec, name)
            )
        except InputError as error:
            click.echo(f"Not run: {name}, since {error}")
    return mixtures


def separation_tables(output: Path, mixtures: list[data.Mixture]) -> None:
    results: Results = {}
    for mixture in tqdm(mixtures, disable=None):
        systems = [*printed.SEPARATION[mixture.name], "learned"]
        results[mixture.name] = measure(mixture, {x: settings_for(x, mixture) for x in systems})
    stereo = {name: x for name, x in results.items() if name not in printed.MULTICHANNEL}
    others = {name: x for name, x in results.items() if name in printed.MULTICHANNEL}
    for number, part in ((3, stereo), (5, others)):
        if part:
            _quality_table(output / f"table-{number}", part)
    if results:
        _time_table(output / "table-4", results)
    four = [x for x in mixtures if x.name in printed.SISEC_STEREO]
    if len(four) == len(printed.SISEC_STEREO):
        _readings_table(output / "readings", four, results)


def _quality_table(path: Path, results: Results) -> None:
    groups = {name: [name] for name in results} | {"mean": list(results)}
    rows: list[Row] = []
    for label, names in groups.items():
        for system in results[names[0]]:
            row: dict[str, str | float] = {
                "mixture": label,
                "system": _NAMES.get(system, "default"),
            }
            for index, key in enumerate(_MEASURES):
                row[key] = float(np.mean([results[x][system][key] for x in names]))
                if system in _NAMES:
                    theirs = [printed.SEPARATION[x][system][:3][index] for x in names]
                    row[f"printed {key}"] = float(np.mean(theirs))
            rows.append(row)
    write_table(path, rows, "BSS_EVAL v3 source measures in dB, as means over the sources.")


def _time_table(path: Path, results: Results) -> None:
    rows: list[Row] = []
    for name, systems in results.items():
        row: dict[str, str | float] = {"mixture": name}
        theirs = {system: figures[3] or 0.0 for system, figures in printed.SEPARATION[name].items()}
        for system in ("gausssep", "mowl"):
            if system in systems:
                row[_NAMES[system]] = systems[system]["seconds"] / systems["paper"]["seconds"]
                row[f"printed {_NAMES[system]}"] = theirs[system] / theirs["paper"]
        rows.append(row)
    write_table(path, rows, "Running time, as a multiple of MDLD's on the same machine.", 1)


def _readings(mixture: data.Mixture) -> dict[str, mdld_sep.Settings]:
    """Other ways to read what the paper leaves open, each as one change to its config."""
    config = config_for("paper", mixture)
    window = mdld_sep.load_settings(config).mdct.frame_ms
    changes: dict[str, dict[str, object]] = {
        "the frame is the window": {"mdct.frame_ms": window / 2},
        "EM on all points, as printed": {"mdct.quiet_share": 0},
        "another seed": {"seed": 1},
        "a cut midway between sources": {"masks.cut": "midway"},
        "our directions, within 1° of the truth": {"locate.method": "peaks"},
    }
    count = {"sources": len(mixture.sources)}
    return {name: mdld_sep.load_settings(config, x | count) for name, x in changes.items()}


def _readings_table(path: Path, mixtures: list[data.Mixture], results: Results) -> None:
    sdrs = {
        "as printed": [printed.SEPARATION[x.name]["paper"][0] for x in mixtures],
        "as we reproduce it": [results[x.name]["paper"]["SDR"] for x in mixtures],
    }
    for mixture in mixtures:
        for name, measured in measure(mixture, _readings(mixture)).items():
            sdrs.setdefault(name, []).append(measured["SDR"])
    sdrs["our default"] = [results[x.name]["learned"]["SDR"] for x in mixtures]
    names = [x.name for x in mixtures]
    rows: list[Row] = [
        {"MDLD": label, **dict(zip(names, cells, strict=True)), "mean": float(np.mean(cells))}
        for label, cells in sdrs.items()
    ]
    write_table(path, rows, "Source SDR in dB on the paper's four stereo mixtures from SiSEC.")
