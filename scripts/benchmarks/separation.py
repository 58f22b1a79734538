"""SDR, SIR, SAR and time for every method and baseline."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.dsp.workers import usable_cores
from mdld_sep.separation.kinds import directions_in
from scripts.benchmarks import paper
from scripts.benchmarks.data import STEREO, Mixture
from scripts.benchmarks.images import mean_sdr
from scripts.benchmarks.tables import Row, write_table

OURS = ("learned", "wiener", "hard", "soft")
SYSTEMS = (*OURS, "paper", "gausssep", "hyvarinen", "mol", "mowl")
_STEREO_ONLY = ("mol", "mowl")
_MULTICHANNEL_NMF = {"dev2_female4": "9.1", "dev2_male4": "9.5", "dev2_nodrums": "18.7"}
BLOCKS = mdld_sep.load_settings(None, {"evaluate.engine": "blocks"})
Measured = dict[str, float]


def settings_for(system: str, mixture: Mixture) -> mdld_sep.Settings:
    """Ours are told nothing. The others get the count, and the paper's frames for the material."""
    if system in OURS:
        return mdld_sep.load_settings(None, {"method": system})
    as_in_paper = "paper-speech" if mixture.is_speech else "paper-music"
    configs = {
        "paper": as_in_paper,
        "gausssep": "gausssep" if mixture.is_speech else "gausssep-music",
    }
    mdct = mdld_sep.load_settings(as_in_paper).mdct
    changes = {"sources": len(mixture.sources), "mdct.frame_ms": mdct.frame_ms_at(mixture.rate)}
    return mdld_sep.load_settings(configs.get(system, system), changes)


def measure(mixture: Mixture, systems: dict[str, mdld_sep.Settings]) -> dict[str, Measured]:
    """Systems run one at a time, since they are timed, and are then scored side by side."""
    runs = {}
    for name, settings in systems.items():
        with collect_warnings():
            began = time.perf_counter()
            result = mdld_sep.separate(mixture.audio, mixture.rate, mono=True, settings=settings)
            runs[name] = result, time.perf_counter() - began

    def scored(name: str) -> Measured:
        result, seconds = runs[name]
        scores = mdld_sep.evaluate(mixture.sources, result.sources, settings=BLOCKS)
        errors = degrees_between(directions_in(result.model).means, mixture.mixing.T).min(axis=0)
        # A source that got no estimate leaves NaN, so that a miss cannot flatter the mean.
        means = {key: float(np.mean(getattr(scores, key.lower()))) for key in ("SDR", "SIR", "SAR")}
        panned_again = result.sources[:, :, None] * directions_in(result.model).means[:, None]
        return means | {
            "image SDR": mean_sdr(mixture.images, panned_again),
            "seconds": seconds,
            "worst angle": errors.max(),
            "count": len(result.sources),
        }

    with threadpool_limits(1), ThreadPoolExecutor(min(4, usable_cores())) as pool:
        return dict(zip(runs, pool.map(scored, runs), strict=True))


def separation_tables(path: Path, mixtures: list[Mixture], note: str = "") -> None:
    results = {}
    for mixture in tqdm(mixtures, disable=None):
        usable = [x for x in SYSTEMS if mixture.audio.shape[1] == 2 or x not in _STEREO_ONLY]
        results[mixture.name] = measure(mixture, {x: settings_for(x, mixture) for x in usable})
    rows: list[Row] = []
    for name, systems in results.items():
        for system, measured in systems.items():
            published = paper.SEPARATION.get(name, {}).get(system, (None,) * 4)
            beside = zip(
                ("paper SDR", "paper SIR", "paper SAR", "paper seconds"), published, strict=True
            )
            rows.append({"mixture": name, "system": system, **measured, **dict(beside)})
    caption = f"BSS_EVAL v3 source measures in dB, mean over sources. {note}".strip()
    write_table(path, rows, caption)
    groups = {name: [name] for name in results}
    if set(STEREO) <= results.keys():
        groups["mean of the six SiSEC sets"] = list(STEREO)
        groups["mean of the paper's four"] = [name for name in STEREO if name in paper.SEPARATION]
    summary = [{"mixture": label} | _mean_sdr(names, results) for label, names in groups.items()]
    caption = f"Source SDR in dB, with the paper's figure in brackets. {note}".strip()
    _beside_published(path.with_name(f"{path.name}-images"), results)
    if set(STEREO) <= results.keys():
        _by_system(path.with_name(f"{path.name}-systems"), results)
    write_table(path.with_name(f"{path.name}-sdr"), summary, caption)


def _beside_published(path: Path, results: dict[str, dict[str, Measured]]) -> None:
    rows: list[Row] = [
        {
            "mixture": name,
            "learned": results[name]["learned"]["image SDR"],
            "multichannel NMF": theirs,
        }
        for name, theirs in _MULTICHANNEL_NMF.items()
        if name in results
    ]
    if rows:
        write_table(path, rows, "Image SDR in dB, beside the figures of Ozerov and Févotte (2010).")


def _by_system(path: Path, results: dict[str, dict[str, Measured]]) -> None:
    rows: list[Row] = []
    for system in SYSTEMS:
        found = [results[name][system] for name in STEREO]
        means = {x: float(np.mean([y[x] for y in found])) for x in ("SDR", "SIR", "SAR")}
        rows.append(
            {"system": system, **means, "worst angle": max(x["worst angle"] for x in found)}
        )
    write_table(path, rows, "Source measures in dB, as means over the six SiSEC sets.")


def _mean_sdr(names: list[str], results: dict[str, dict[str, Measured]]) -> dict[str, str]:
    cells = {}
    for system in results[names[0]]:
        cells[system] = f"{np.mean([results[name][system]['SDR'] for name in names]):.2f}"
        if all(system in paper.SEPARATION.get(name, {}) for name in names):
            cells[system] += f" ({np.mean([paper.SEPARATION[x][system][0] for x in names]):.2f})"
    return cells
