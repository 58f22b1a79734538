"""One recording to one result folder."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.batch import going_on
from mdld_sep.batch.editing import apply_pending
from mdld_sep.batch.music import Music, with_music, without_music
from mdld_sep.batch.outcome import Outcome, attempt
from mdld_sep.batch.takes import Take
from mdld_sep.batch.writing import Made, planned_result, with_sound
from mdld_sep.core.errors import InputError, Note, collect_warnings, warn
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.progress import Progress, stages
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.core.timeline.reading import timeline_for
from mdld_sep.dsp.workers import Workers, start_workers
from mdld_sep.networks.loading import networks_for
from mdld_sep.recording.files.reading import check_readable, unreadable
from mdld_sep.recording.files.stems import Target, target_for
from mdld_sep.recording.files.takes import Opened, open_take
from mdld_sep.recording.recording import Recording
from mdld_sep.recording.survey import survey
from mdld_sep.results import identity
from mdld_sep.results.document import Result, read_result
from mdld_sep.results.editing.apply import apply_edit, with_names
from mdld_sep.results.editing.request import Edit, Original, Tools, costs_of, outputs_asked
from mdld_sep.results.editing.saving import save_separation
from mdld_sep.results.locking import locked
from mdld_sep.results.private import without_folders
from mdld_sep.results.publishing import check_free, drafting, recover
from mdld_sep.results.record import MODEL, read_record
from mdld_sep.scoring.datasets.folders import references_of
from mdld_sep.separation.kinds import Model, takes_mono
from mdld_sep.separation.outputs.debleed import without_copies
from mdld_sep.separation.outputs.names import labels_of, names_in_order
from mdld_sep.separation.pipeline import separated
from mdld_sep.voices.known import Voiceprint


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
    labels: tuple[Labelled, ...] = ()  # of --turns-from
    voices: Mapping[str, Voiceprint] | None = None

    def __str__(self) -> str:
        return str(self.take)


@dataclass(frozen=True)
class Separated:
    result: Result | None  # None if it was skipped
    runner_up: int | None = None
    is_new: bool = False  # whether it was separated, and not just edited
    failure: str = ""  # why it has no transcript


def separate_file(job: SeparationJob, progress: Progress) -> Outcome[Separated]:
    return attempt(job, lambda warnings: _separate(job, progress, warnings), job.take.names)


def with_source_count(settings: Settings, mixture: Path) -> Settings:
    """Replace `sources: references` with the number of references that `mixture` has."""
    if settings.sources != "references":
        return settings
    count = len(references_of(mixture, "auto"))
    if not 1 <= count <= MAX_SOURCES:
        raise InputError(f"has {count} references beside it to take a count from; give -n")
    return dataclasses.replace(settings, sources=count)


@dataclass(frozen=True, eq=False)
class _Run:
    """A job, as seen from where it runs."""

    job: SeparationJob
    take: Take
    folder: Path
    as_given: Settings  # which are stored
    settings: Settings  # in which the weights can be found from here
    given: identity.Given
    recipe: str
    edit: Edit

    def open(self) -> tuple[Opened, Recording, list[Music]]:
        settings = self.settings
        opened = open_take(
            self.take.paths, settings.input, settings.output.debleed, self.take.names
        )
        opened, music = without_music(opened, settings)
        return opened, survey(opened.stream, settings.input, takes_mono(settings)), music

    def is_current(self) -> bool:
        arguments = self.folder, self.take.content, self.recipe, self.edit.outputs
        return self.job.skip_existing and going_on.is_current(*arguments)


def _run_for(job: SeparationJob) -> _Run:
    take = job.take.seen_from(job.origin)
    for path in take.paths:
        check_readable(path)
    as_given = settings = with_source_count(job.settings, take.paths[0])
    if weights := settings.learned.weights:
        settings = replace(
            settings, learned=replace(settings.learned, weights=str(job.origin / weights))
        )
    timeline = timeline_for(job.labels, take.label.name) if job.labels else None
    given = identity.Given(job.model, networks_for(settings).files(settings.method), timeline)
    recipe = identity.with_voices(identity.recipe_digest(as_given, given), job.voices)
    recipe = identity.with_file_names(recipe, take.names)
    edit = Edit(voices=job.voices, outputs=outputs_asked(settings, job.report))
    return _Run(job, take, job.origin / job.folder, as_given, settings, given, recipe, edit)


def _separate(job: SeparationJob, progress: Progress, warnings: list[str]) -> Separated:
    run = _run_for(job)
    folder, stamps = run.folder, _stamps(run.take)
    apply_pending(folder, run.settings, warn)
    if run.is_current():
        return Separated(None)
    with start_workers(job.threads) as workers, contextlib.ExitStack() as lock:
        digest = workers.pool.submit(lambda: run.take.content)
        # What can be refused is, before any folder is made.
        surveyed = None if os.path.isdir(folder) else _surveyed(run)
        digest.result()
        lock.enter_context(locked(folder, run.settings.output.lock_seconds))
        recover(folder)
        if run.is_current():
            return Separated(None)
        _check_still_its_own(folder, run.take)
        arguments = folder, run.take.content, run.as_given, run.given, run.edit
        if earlier := going_on.result_to_go_on_from(*arguments):
            return _gone_on(run, earlier, workers, progress)

        of_words, of_the_mix = costs_of(run.edit.outputs)
        separating, mixing, transcribing = stages(progress, 1, of_the_mix, of_words)
        opened, recording, music, target = surveyed or _surveyed(run)
        made = _both_passes(run, opened, recording, workers, separating)
        tools = Tools(run.settings, workers, mixing, lambda: Original(recording, made.found.points))
        with drafting(folder) as draft:
            result = _written(run, draft, made, target, tools, warnings)
            result = with_music(result, music, draft, target)
            if _stamps(run.take) != stamps:
                raise InputError("changed while it was being separated; rerun")
            separating(1)  # the last chance for a cluster to call the job off
            model_file = job.model_file and job.origin / job.model_file
            result = save_separation(draft, result, tools, model_file)
        done = Separated(result, made.found.runner_up, is_new=True)
        if run.settings.output.transcribe:
            return _transcribed(done, run, replace(tools, progress=transcribing))
        return done


def _surveyed(run: _Run) -> tuple[Opened, Recording, list[Music], Target]:
    opened, recording, music = run.open()
    target = target_for(run.settings.output, recording.rate, opened.stream.channels, opened.tags)
    return opened, recording, music, target


def _gone_on(run: _Run, before: Result, workers: Workers, progress: Progress) -> Separated:
    def original() -> Original | None:
        if "report" in before.outputs:  # which has all that it needs of the input
            return None
        with collect_warnings():  # the record has them
            opened = open_take(run.take.paths, run.settings.input, run.settings.output.debleed)
            opened = without_music(opened, run.settings)[0]
            return Original(survey(opened.stream, run.settings.input, takes_mono=True))

    edit = going_on.edit_for(before, run.as_given, run.edit)
    start = going_on.as_made_by(before, run.as_given, run.given, edit)
    start = replace(start, record=replace(start.record, recipe=run.recipe, place=run.take.place))
    result = apply_edit(before, edit, Tools(run.settings, workers, progress, original), start)
    for warning in result.record.warnings:
        warn(warning)
    return Separated(result)


def _both_passes(
    run: _Run, opened: Opened, recording: Recording, workers: Workers, progress: Progress
) -> Made:
    given, needs_turns = run.given, bool(run.edit.outputs)
    found, stems, settings = separated(
        recording, run.settings, workers, given.model, given.timeline, needs_turns, progress
    )
    return Made(run.take, opened, recording, found, without_copies(stems), settings)


def _written(
    run: _Run, draft: Path, made: Made, target: Target, tools: Tools, warnings: list[str]
) -> Result:
    """Its stems, under their names."""
    result = planned_result(run.folder, draft, made, run.edit.outputs, run.as_given)
    names = names_in_order(run.settings.output.names or (), labels_of(made.found, made.stems.roles))
    check_free(run.folder, [MODEL])
    with_names(result, Edit(names=names), tools)  # a name that will not do fails before the work
    result = with_sound(result, made, target)
    result = with_names(result, replace(run.edit, names=names), tools)
    doubts = [without_folders(x, run.take.names) for x in warnings if not isinstance(x, Note)]
    basis = identity.basis_digest(result.document, run.given)
    record = replace(result.record, warnings=doubts, recipe=run.recipe, basis=basis)
    return replace(result, record=record, outputs=result.outputs - {"transcript"})


def _transcribed(done: Separated, run: _Run, tools: Tools) -> Separated:
    """A step of its own after the stems are published, so that it cannot lose them."""
    edit = Edit(outputs=run.edit.outputs & {"transcript", "docx"})
    try:
        return replace(
            done, result=apply_edit(read_result(run.folder), edit, tools, undoable=False)
        )
    except InputError as error:
        advice = f"the stems are whole in {run.job.folder}, and the same command goes on from them"
        return replace(done, failure=f"{run.job}: {error}; {advice}")


def _stamps(take: Take) -> list[tuple[int, int]]:
    stamps = []
    for path, name in zip(take.paths, take.names, strict=True):
        try:
            status = os.stat(path)
        except OSError as error:
            raise InputError(f"{name}: {unreadable(error)}") from None
        stamps.append((status.st_size, status.st_mtime_ns))
    return stamps


def _check_still_its_own(folder: Path, take: Take) -> None:
    record = read_record(folder)
    if (
        record
        and record.place != take.place
        and not identity.made_from(folder, record, take.paths, take.content)
    ):
        raise InputError(f"another run has just put the result of {record.name} in {folder}; rerun")
