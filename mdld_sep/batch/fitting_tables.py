"""A table of directions to a mixture, with what a statistician wants to know of the fit."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError, warn
from mdld_sep.core.settings import Settings
from mdld_sep.directional import von_mises_fisher
from mdld_sep.directional.angles import Angles
from mdld_sep.directional.mixture import DirectionalLaplacianMixture, bic_of, fits_by_count
from mdld_sep.directional.rounding import dithered
from mdld_sep.directional.tables import read_directions
from mdld_sep.results.model_file import document_of, document_text


@dataclass(frozen=True)
class Candidate:
    distribution: str
    components: int
    log_likelihood: float
    bic: float


@dataclass(frozen=True, eq=False)
class FittedTable:
    model: DirectionalLaplacianMixture
    vectors: Floats  # (rows, dimension)
    angles: Angles | None  # unless the table had vectors
    candidates: list[Candidate]  # each count that was tried, and last von Mises–Fisher's

    def model_text(self, settings: Settings) -> str:
        angles = {"angles": dataclasses.asdict(self.angles)} if self.angles else {}
        return document_text(document_of(self.model, settings) | angles)


def fit_table(path: Path, settings: Settings) -> FittedTable:
    if settings.sources == "references":
        raise InputError("a table has no references to take a count from; give -n")
    if settings.input.start or settings.input.end is not None or settings.mixing == "convolutive":
        raise InputError("a table has no time and no room; leave out --start, --end and --mixing")
    if settings.input.channels is not None:
        raise InputError("a table has no channels; leave out --channels")
    vectors, angles = read_directions(path, settings.tables)
    if len(vectors) > (most := settings.tables.sample_size):
        warn(f"fitted {most:,} of the {len(vectors):,} rows; tables.sample_size sets how many")
        vectors = np.random.default_rng(settings.seed).choice(vectors, most, replace=False)
    count = None if settings.sources == "auto" else settings.sources
    # Here, so that the likelihoods are of the points that were fitted.
    points = vectors if count == 1 else dithered(vectors, settings.seed)
    model, tried = fits_by_count(points, count, None, settings)

    def candidate(name: str, components: int, log_likelihood: float) -> Candidate:
        bic = bic_of((components, vectors.shape[1]), len(vectors), log_likelihood)
        return Candidate(name, components, log_likelihood, bic)

    candidates = [
        candidate("Directional Laplacian", len(each.means), float(each.logpdf(points).sum()))
        for each in tried
    ]
    rival = von_mises_fisher.fit_like(points, model, settings.em)[1]
    candidates.append(candidate("von Mises–Fisher", len(model.means), rival))
    return FittedTable(model, vectors, angles, candidates)
