"""One file, of audio or of directions, to a model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.audio.reading import open_stream
from mdld_sep.batch.outcome import Outcome, Progress, attempt
from mdld_sep.batch.separating import watched, with_source_count
from mdld_sep.blocks.recording import survey
from mdld_sep.blocks.workers import start_workers
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points
from mdld_sep.errors import InputError, warn
from mdld_sep.pipeline import fit_model, modelled_points
from mdld_sep.registry import LOCATORS
from mdld_sep.settings import Settings
from mdld_sep.tables.directions import TABLE_SUFFIXES, read_directions


@dataclass(frozen=True)
class Fitted:
    model: DirectionalLaplacianMixture
    is_audio: bool
    points: Points | None  # what the model describes, for a plot
    runner_up: int | None = None


def fit_file(
    path: Path, settings: Settings, progress: Progress, with_points: bool
) -> Outcome[Fitted]:
    if path.suffix.lower() in TABLE_SUFFIXES:
        return attempt(path, lambda _: _fit_table(path, settings))
    return attempt(path, lambda _: _fit_audio(path, settings, progress, with_points))


def _fit_audio(path: Path, settings: Settings, progress: Progress, with_points: bool) -> Fitted:
    stream, settings = open_stream(path), with_source_count(settings, path)
    with start_workers(settings.blocks.threads) as workers:
        recording = watched(survey(stream, settings.input), progress, 0, 1)
        model, runner_up = fit_model(recording, LOCATORS[settings.locate.method], settings, workers)
        points = modelled_points(recording, settings, workers) if with_points else None
    return Fitted(model, True, points, runner_up)


def _fit_table(path: Path, settings: Settings) -> Fitted:
    if settings.sources == "references":
        raise InputError("a table has no references to take a count from; give -n")
    vectors, most = read_directions(path, settings.tables), settings.tables.sample_size
    if len(vectors) > most:
        warn(f"fitted {most:,} of the {len(vectors):,} rows; tables.sample_size sets how many")
        vectors = np.random.default_rng(settings.seed).choice(vectors, most, replace=False)
    count = None if settings.sources == "auto" else settings.sources
    model = DirectionalLaplacianMixture.fit(vectors, count, settings=settings)
    return Fitted(model, False, Points(vectors, np.ones(len(vectors))))
