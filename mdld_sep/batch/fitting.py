"""One file, of audio or of directions, to a model."""

from dataclasses import dataclass

from mdld_sep.batch.fitting_tables import FittedTable, fit_table
from mdld_sep.batch.naming import source_position
from mdld_sep.batch.outcome import Outcome, attempt
from mdld_sep.batch.separating import with_source_count
from mdld_sep.batch.takes import Take
from mdld_sep.core.progress import Progress
from mdld_sep.core.settings import Settings
from mdld_sep.directional.points import Points
from mdld_sep.directional.tables import is_table
from mdld_sep.dsp.workers import start_workers
from mdld_sep.recording.files.takes import open_take
from mdld_sep.recording.survey import survey
from mdld_sep.separation.kinds import Model
from mdld_sep.separation.pipeline import analyse, watched


@dataclass(frozen=True)
class Fitted:
    model: Model
    points: Points | None  # what a panned model describes, for a plot
    positions: list[str]
    runner_up: int | None = None


def fit_file(
    take: Take, settings: Settings, progress: Progress, with_points: bool
) -> Outcome[Fitted] | Outcome[FittedTable]:
    if len(take.paths) == 1 and is_table(take.paths[0], by_content=take.piped):
        return attempt(take, lambda _: fit_table(take.paths[0], settings))
    return attempt(take, lambda _: _fit_audio(take, settings, progress, with_points), take.names)


def _fit_audio(take: Take, settings: Settings, progress: Progress, with_points: bool) -> Fitted:
    opened = open_take(take.paths, settings.input, settings.output.debleed, take.names)
    settings = with_source_count(settings, take.paths[0])
    with start_workers(settings.blocks.threads) as workers:
        recording = watched(survey(opened.stream, settings.input), progress)
        found = analyse(recording, settings, workers, by_voice=False)[0]
        points = None
        if with_points:
            from mdld_sep.results.report.pictures import modelled_points  # noqa: PLC0415 - slow to import

            points = modelled_points(
                found.model, found.points, lambda: recording, settings, workers
            )
    sources = range(len(found.model.weights))
    positions = [source_position(found.model, index, opened) for index in sources]
    return Fitted(found.model, points, positions, found.runner_up)
