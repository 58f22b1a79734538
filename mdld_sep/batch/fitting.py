"""One file, of audio or of directions, to a model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.batch.naming import source_position
from mdld_sep.batch.outcome import Outcome, Progress, attempt
from mdld_sep.batch.separating import with_source_count
from mdld_sep.batch.takes import Take
from mdld_sep.core.errors import InputError, warn
from mdld_sep.core.settings import Settings
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.directional.points import Points
from mdld_sep.directional.tables import is_table, read_directions
from mdld_sep.dsp.workers import start_workers
from mdld_sep.recording.files.takes import open_take
from mdld_sep.recording.survey import survey
from mdld_sep.separation.kinds import Model
from mdld_sep.separation.panned.positions import describe_position
from mdld_sep.separation.pipeline import analyse


@dataclass(frozen=True)
class Fitted:
    model: Model
    is_audio: bool
    points: Points | None  # what a panned model describes, for a plot
    positions: list[str]
    runner_up: int | None = None


def fit_file(
    take: Take, settings: Settings, progress: Progress, with_points: bool
) -> Outcome[Fitted]:
    if len(take.paths) == 1 and is_table(take.paths[0], by_content=take.piped):
        return attempt(take, lambda _: _fit_table(take.paths[0], settings))
    return attempt(take, lambda _: _fit_audio(take, settings, progress, with_points), take.names)


def _fit_audio(take: Take, settings: Settings, progress: Progress, with_points: bool) -> Fitted:
    opened = open_take(take.paths, settings.input, settings.output.debleed, take.names)
    settings = with_source_count(settings, take.paths[0])
    with start_workers(settings.blocks.threads) as workers:
        recording = survey(opened.stream, settings.input).watched(progress)
        found = analyse(recording, settings, workers)[0]
        points = None
        if with_points:
            from mdld_sep.results.report.pictures import modelled_points  # noqa: PLC0415 - slow to import

            points = modelled_points(
                found.model, found.points, lambda: recording, settings, workers
            )
    sources = range(len(found.model.weights))
    positions = [source_position(found.model, index, opened) for index in sources]
    return Fitted(found.model, True, points, positions, found.runner_up)


def _fit_table(path: Path, settings: Settings) -> Fitted:
    if settings.sources == "references":
        raise InputError("a table has no references to take a count from; give -n")
    if settings.input.start or settings.input.end is not None or settings.mixing == "convolutive":
        raise InputError("a table has no time and no room; leave out --start, --end and --mixing")
    if settings.input.channels is not None:
        raise InputError("a table has no channels; leave out --channels")
    vectors, most = read_directions(path, settings.tables), settings.tables.sample_size
    if len(vectors) > most:
        warn(f"fitted {most:,} of the {len(vectors):,} rows; tables.sample_size sets how many")
        vectors = np.random.default_rng(settings.seed).choice(vectors, most, replace=False)
    count = None if settings.sources == "auto" else settings.sources
    model = DirectionalLaplacianMixture.fit(vectors, count, settings=settings)
    positions = [describe_position(mean, is_audio=False) for mean in model.means]
    return Fitted(model, False, Points(vectors, np.ones(len(vectors))), positions)
