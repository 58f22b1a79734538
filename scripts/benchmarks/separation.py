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
from scripts.benchmarks.data import STEREO, Mixture
from scripts.benchmarks.images import mean_sdr
from scripts.benchmarks.tables import Row, write_table

OURS = ("learned", "wiener", "hard", "soft")
SYSTEMS = (*OURS, "paper", "gausssep", "hyvarinen", "mol", "mowl")
_STEREO_ONLY = ("mol", "mowl")
_MULTICHANNEL_NMF = {"dev2_female4": "9.1", "dev2_male4": "9.5", "dev2_nodrums": "18.7"}
BLOCKS = mdld_sep.load_settings(None, {"evaluate.engine": "blocks"})
Measured = dict[str, float]


def config_for(system: str, mixture: Mixture) -> str:
    """The built-in config with the paper's frames for this material."""
    if system == "paper":
        return "paper-speech" if mixture.is_speech else "paper-music"
    return system if mixture.is_speech else f"{system}-music"


def settings_for(system: str, mixture: Mixture) -> mdld_sep.Settings:
    """Ours are told nothing. The others get the count."""
    if system in OURS:
        return mdld_sep.load_settings(None, {"method": system})
    return mdld_sep.load_settings(config_for(system, mixture), {"sources": len(mixture.sources)})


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


def separation_tables(path: Path, mixtures: list[Mixture]) -> None:
    results = {}
    for mixture in tqdm(mixtures, disable=None):
        usable = [x for x in SYSTEMS if mixture.audio.shape[1] == 2 or x not in _STEREO_ONLY]
        results[mixture.name] = measure(mixture, {x: settings_for(x, mixture) for x in usable})
    rows: list[Row] = [
        {"mixture": name, "system": system, **measured}
        for name, systems in results.items()
        for system, measured in systems.items()
    ]
    write_table(path, rows, "BSS_EVAL v3 source measures in dB, mean over sources.")
    groups = {name: [name] for name in results}
    if set(STEREO) <= results.keys():
        groups["mean of the six SiSEC sets"] = list(STEREO)
    summary = [{"mixture": label} | _mean_sdr(names, results) for label, names in groups.items()]
    _beside_published(path.with_name(f"{path.name}-images"), results)
    if set(STEREO) <= results.keys():
        _by_system(path.with_name(f"{path.name}-systems"), results)
    write_table(path.with_name(f"{path.name}-sdr"), summary, "Source SDR in dB.")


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
    return {
        system: f"{np.mean([results[name][system]['SDR'] for name in names]):.2f}"
        for system in results[names[0]]
    }
