"""Real bands: image SDR, the treble, and how often locating is right or says that it is not."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import fft
from tqdm import tqdm

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.directional.sphere import degrees_between
from mdld_sep.separation.kinds import directions_in
from scripts.benchmarks import data
from scripts.benchmarks.data import Mixture
from scripts.benchmarks.images import matched_sdrs
from scripts.benchmarks.tables import Row, with_mean, write_table

_TREBLE_HZ = 8000


def band_scores(mixture: Mixture, method: str) -> tuple[float, float]:
    """Mean image SDR with the count given, and that above 8 kHz with all sources pooled."""
    images = mixture.images
    with collect_warnings():
        found = mdld_sep.separate(mixture.audio, mixture.rate, len(images), method=method).sources
    sdrs, order = matched_sdrs(images, found)
    first = round(_TREBLE_HZ * images.shape[1] / mixture.rate)
    true, error = (
        np.square(np.abs(fft.rfft(x, axis=1)[:, first:])).sum()
        for x in (images, found[order] - images)
    )
    return float(sdrs.mean()), float(10 * np.log10(true / error))


def located(mixture: Mixture) -> tuple[bool, bool]:
    """Whether the count is right with every position within 1°, and whether it warned."""
    with collect_warnings() as warnings:
        means = directions_in(mdld_sep.fit(mixture.audio, mixture.rate)).means
    worst = degrees_between(means, mixture.mixing.T).min(axis=0).max()
    return bool(len(means) == len(mixture.sources) and worst <= 1), bool(warnings)


def _tally(name: str, mixtures: Iterable[Mixture]) -> Row:
    found = [located(mixture) for mixture in tqdm(mixtures, disable=None)]
    return {
        "mixtures": f"{len(found)} {name}",
        "right": f"{np.mean([right for right, _ in found]):.0%}",
        "right, but warned": found.count((True, True)),
        "wrong, and warned": found.count((False, True)),
        "wrong in silence": found.count((False, False)),
    }


def band_tables(path: Path, audio: Path, small: bool) -> None:
    names, orders = (data.BANDS[:1], 1) if small else (data.BANDS, 12)
    rows: list[Row] = []
    for name in names:
        mixture = data.load_band(audio, name).first(2 if small else 10)
        (ours, top), (plain, plain_top) = (band_scores(mixture, x) for x in ("learned", "wiener"))
        scores = {"learned": ours, "wiener": plain}
        scores |= {"learned above 8 kHz": top, "wiener above 8 kHz": plain_top}
        rows.append({"mixture": name, **scores})
    write_table(path, with_mean(rows, "mean"), "Image SDR in dB, with the count given.")
    bands = (data.load_band(audio, name, order) for name in names for order in range(orders))
    talk = (data.random_conversation(data.load_speakers(audio), n) for n in range(8 * orders))
    rows = [_tally("bands in random pan orders", bands), _tally("random speech mixtures", talk)]
    caption = "With no options. Right is the true count, with every position within 1°."
    write_table(path.with_name(f"{path.name}-locating"), rows, caption)
