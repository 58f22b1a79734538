"""One recording to one result folder."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.arrays import Floats
from mdld_sep.audio.reading import check_readable
from mdld_sep.audio.stems import Target, target_for, write_stems
from mdld_sep.audio.takes import Opened, open_take
from mdld_sep.batch.naming import position_of, stem_names
from mdld_sep.batch.outcome import Outcome, Progress, attempt, watched
from mdld_sep.batch.takes import Take
from mdld_sep.blocks.recording import BLOCK_SAMPLES
from mdld_sep.blocks.streaming import resized
from mdld_sep.blocks.workers import start_workers
from mdld_sep.datasets.folders import references_of
from mdld_sep.errors import InputError, Note
from mdld_sep.kinds import Model
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.networks.stages import weights_files
from mdld_sep.outputs.timeline import moves_of, turns_of
from mdld_sep.passes import Activity, Stems, audio_of
from mdld_sep.pipeline import fit_model, given_model, make_stems, stored_model
from mdld_sep.preparing.survey import survey
from mdld_sep.results import identity
from mdld_sep.results.locking import locked
from mdld_sep.results.model_file import load_model, model_text
from mdld_sep.results.publishing import check_free, keep_a_copy_of_the_model, publishing, recover
from mdld_sep.results.record import (
    LABELS,
    MODEL,
    REPORT,
    REPORT_MIXTURE,
    RTTM,
    Record,
    before_name,
    is_whole,
    read_record,
)
from mdld_sep.results.turn_files import write_turns
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups

_FITTING_SHARE = 0.2


@dataclass(frozen=True)
class SeparationJob:
    take: Take
    folder: Path
    settings: Settings
    threads: int
    model: Model | None = None
    model_file: Path | None = None
    report: bool = False
    skip_existing: bool = False
    origin: Path = Path()  # where relative paths start; a cluster's worker runs somewhere else
    command: str = ""  # that would make it again, for the report

    def __str__(self) -> str:
        return str(self.take)


@dataclass(frozen=True)
class Separated:
    model: Model
    record: Record
    runner_up: int | None = None
    skipped: bool = False
    sources: int = 0  # after any --join


def separate_file(job: SeparationJob, progress: Progress) -> Outcome[Separated]:
    return attempt(job, lambda warnings: _separate(job, progress, warnings))


def with_source_count(settings: Settings, mixture: Path) -> Settings:
    """Replace `sources: references` with the number of references that `mixture` has."""
    if settings.sources != "references":
        return settings
    count = len(references_of(mixture, "auto"))
    if not 1 <= count <= MAX_SOURCES:
        raise InputError(f"has {count} references beside it to take a count from; give -n")
    return dataclasses.replace(settings, sources=count)


def _separate(job: SeparationJob, progress: Progress, warnings: list[str]) -> Separated:
    take, folder = job.take.seen_from(job.origin), job.origin / job.folder
    for path in take.paths:
        check_readable(path)
    as_given = settings = with_source_count(job.settings, take.paths[0])
    if weights := settings.learned.weights:
        learned = dataclasses.replace(settings.learned, weights=str(job.origin / weights))
        settings = dataclasses.replace(settings, learned=learned)
    stamps = _stamps(take)
    recipe = identity.recipe_digest(as_given, job.model, weights_files(settings))

    def current() -> Separated | None:
        return _current_result(folder, take, recipe, job.report) if job.skip_existing else None

    # What can be skipped or refused is, before anything is written.
    if earlier := current():
        return earlier
    opened = open_take(take.paths, settings.input)
    with start_workers(job.threads) as workers:
        digest = workers.pool.submit(lambda: take.content)
        recording = survey(opened.stream, settings.input)
        target = target_for(settings.output, recording.rate, opened.stream.channels, opened.tags)
        digest.result()
        with locked(folder, settings.output.lock_seconds):
            recover(folder)
            if earlier := current():
                return earlier
            _check_still_its_own(folder, take)
            fitting = watched(recording, progress, 0, _FITTING_SHARE)
            if job.model:
                found = given_model(fitting, job.model, settings, workers)
            else:
                found = fit_model(fitting, settings, workers)
            model = stored_model(found.model, settings)
            timed = dataclasses.replace(settings.output, turns=settings.output.turns or job.report)
            rebuilding = watched(recording, progress, _FITTING_SHARE, 1)
            stems = make_stems(
                rebuilding, found.model, dataclasses.replace(settings, output=timed), workers
            )
            names = stem_names(stems.roles, opened, take.paths)
            files = [f"{name}.{settings.output.format}" for name in names]
            extras = (REPORT, REPORT_MIXTURE) * job.report + (RTTM, LABELS) * settings.output.turns
            extras += tuple(
                before_name(x.index) for x in stems.roles if x.of == "track" and job.report
            )
            check_free(folder, [*files, MODEL, *extras])
            with publishing(folder) as draft:
                paths = [draft / name for name in files]
                shares, gain, activity = _write(stems, paths, recording.samples, target, opened)
                seconds = recording.samples / recording.rate
                turns = turns_of(activity, stems.roles, seconds) if timed.turns else []
                if settings.output.turns:
                    write_turns(draft, take.label.stem, names, turns)
                record = Record(
                    name=take.label.name,
                    place=take.place,
                    content=take.content,
                    files=_sizes(draft),
                    energy_shares=shares.tolist(),
                    gain=gain,
                    warnings=[each for each in warnings if not isinstance(each, Note)],
                    recipe=recipe,
                    seal=identity.seal_of(model),
                    tracks=[
                        x for x, role in zip(files, stems.roles, strict=True) if role.of == "track"
                    ],
                    positions=[position_of(role, found.model, opened) for role in stems.roles],
                    moves=[moves_of(activity, x) if x.of == "source" else [] for x in stems.roles],
                    inputs=[
                        {"name": path.name} | dataclasses.asdict(placement)
                        for path, placement in zip(take.paths, opened.placements, strict=False)
                    ],
                )
                if job.report:
                    from mdld_sep.report import page, pictures  # noqa: PLC0415 - slow to import

                    points = pictures.modelled_points(found, recording, settings, workers)
                    contents = page.Contents(
                        record, stems.roles, turns, model, points, settings, job.command
                    )
                    page.write_report(draft, recording, contents)
                    record = dataclasses.replace(record, files=_sizes(draft))
                text = model_text(model, as_given, result=dataclasses.asdict(record))
                (draft / MODEL).write_text(text, "utf-8")
                if _stamps(take) != stamps:
                    raise InputError("changed while it was being separated; rerun")
                progress(1)  # the last chance for a cluster to call the job off
                if _holds_a_users_model(folder, job.model_file and job.origin / job.model_file):
                    keep_a_copy_of_the_model(folder)
    return Separated(
        model,
        record,
        found.runner_up,
        sources=len(joined_groups(settings.output.join, len(found.model.means))),
    )


def _write(
    stems: Stems, paths: list[Path], samples: int, target: Target, opened: Opened
) -> tuple[Floats, float, list[Activity]]:
    """The shares of the energy, the gain, and the activity. A track keeps its own file's tags."""
    activity: list[Activity] = []
    blocks = resized(audio_of(stems.segments, activity), BLOCK_SAMPLES)
    targets = [
        dataclasses.replace(target, tags=opened.channels[role.index].own_tags)
        if role.of == "track"
        else target
        for role in stems.roles
    ]
    return *write_stems(blocks, paths, samples, targets), activity


def _stamps(take: Take) -> list[tuple[int, int]]:
    return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, take.paths)]


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in sorted(folder.iterdir())}


def _current_result(folder: Path, take: Take, recipe: str, with_report: bool) -> Separated | None:
    """The result in `folder`, if it is whole and this job would only make it again."""
    record = read_record(folder)
    if not record or record.recipe != recipe or record.content != take.content:
        return None
    if not is_whole(folder, record) or identity.was_edited(folder, record):
        return None
    if with_report and REPORT not in record.files:
        return None
    return Separated(load_model(folder / MODEL), record, skipped=True)


def _check_still_its_own(folder: Path, take: Take) -> None:
    record = read_record(folder)
    if (
        record
        and record.place != take.place
        and not identity.made_from(folder, record, take.paths, take.content)
    ):
        raise InputError(f"another run has just put the result of {record.name} in {folder}; rerun")


def _holds_a_users_model(folder: Path, given: Path | None) -> bool:
    """Whether replacing the folder's model file would lose an edit, or an input."""
    if not (folder / MODEL).is_file():
        return False
    if given and given.exists() and given.samefile(folder / MODEL):
        return True
    record = read_record(folder)
    return record is None or identity.was_edited(folder, record)
