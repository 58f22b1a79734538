"""One recording to one result folder."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.audio.reading import check_readable, unreadable
from mdld_sep.audio.stems import target_for
from mdld_sep.audio.takes import open_take
from mdld_sep.batch.correcting import correction_of
from mdld_sep.batch.outcome import Outcome, Progress, attempt, watched
from mdld_sep.batch.takes import Take
from mdld_sep.batch.writing import (
    Made,
    file_names,
    named_by_voice,
    write_outputs,
    write_report,
    write_turns_and_record,
)
from mdld_sep.blocks.workers import start_workers
from mdld_sep.datasets.folders import references_of
from mdld_sep.errors import InputError, warn
from mdld_sep.kinds import Model, takes_mono, unjoined
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.networks.loading import networks_for
from mdld_sep.outputs.debleed import without_copies
from mdld_sep.pipeline import analyse, make_stems, stored_model
from mdld_sep.preparing.survey import survey
from mdld_sep.results import identity
from mdld_sep.results.locking import locked
from mdld_sep.results.model_file import load_model, model_text
from mdld_sep.results.publishing import check_free, keep_a_copy, publishing, recover
from mdld_sep.results.record import (
    LABELS,
    MODEL,
    REPORT,
    Record,
    is_whole,
    read_record,
)
from mdld_sep.results.turn_files import were_labels_edited
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.timeline.reading import Labelled, timeline_for
from mdld_sep.voices.splitting import Voice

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
    labels: tuple[Labelled, ...] = ()  # of --turns-from
    labels_file: Path | None = None
    voices: Mapping[str, Voice] | None = None

    def __str__(self) -> str:
        return str(self.take)


@dataclass(frozen=True)
class Separated:
    model: Model
    record: Record
    runner_up: int | None = None
    skipped: bool = False
    sources: int = 0  # after any --join
    corrected: bool = False  # whether an earlier result was only joined or named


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


def _separate(job: SeparationJob, progress: Progress, warnings: list[str]) -> Separated:
    take, folder = job.take.seen_from(job.origin), job.origin / job.folder
    for path in take.paths:
        check_readable(path)
    as_given = settings = with_source_count(job.settings, take.paths[0])
    if weights := settings.learned.weights:
        learned = dataclasses.replace(settings.learned, weights=str(job.origin / weights))
        settings = dataclasses.replace(settings, learned=learned)
    stamps = _stamps(take)
    timeline = timeline_for(job.labels, take.label.name) if job.labels else None
    shaping = as_given, job.model, networks_for(settings).files(settings.method), timeline
    recipe = identity.with_voices(identity.recipe_digest(*shaping), job.voices)
    recipe = identity.with_file_names(recipe, take.names)
    digests = recipe, (basis := identity.basis_digest(*shaping))

    def current() -> Separated | None:
        return _current_result(folder, take, recipe, job.report) if job.skip_existing else None

    # What can be skipped or refused is, before anything is written.
    if earlier := current():
        return earlier
    opened = open_take(take.paths, settings.input, settings.output.debleed, take.names)
    with start_workers(job.threads) as workers:
        digest = workers.pool.submit(lambda: take.content)
        recording = survey(
            opened.stream, settings.input, takes_mono(settings, bool(job.voices), job.model)
        )
        target = target_for(settings.output, recording.rate, opened.stream.channels, opened.tags)
        digest.result()
        with locked(folder, settings.output.lock_seconds):
            recover(folder)
            if earlier := current():
                return earlier
            _check_still_its_own(folder, take)
            correction = None
            is_a_correction = settings.output.join or settings.output.names or job.voices
            if is_a_correction and not _has_joins(job.model):
                correction = correction_of(folder, take.content, basis, settings, job.report)
            if correction:
                found, stems = correction.found, correction.stems
                _warn_again(correction.record, settings)
            else:
                fitting = watched(recording, progress, 0, _FITTING_SHARE)
                found, settings = analyse(fitting, settings, workers, job.model, timeline)
                shown = dataclasses.replace(
                    settings.output, turns=settings.output.turns or job.report
                )
                rebuilding = watched(recording, progress, _FITTING_SHARE, 1)
                timed = dataclasses.replace(settings, output=shown)
                stems = without_copies(make_stems(rebuilding, found, timed, workers))
            model = stored_model(found, settings)
            made = Made(take, opened, recording, found, stems, settings, job.report, correction)
            check_free(folder, file_names(made))
            with publishing(folder) as draft:
                written = write_outputs(draft, made, target)
                if job.voices:
                    made = named_by_voice(draft, made, job.voices, workers)
                    check_free(folder, file_names(made))
                record, turns = write_turns_and_record(draft, made, written, digests, warnings)
                if job.report:
                    record = write_report(draft, made, (record, turns), job.command, workers)
                text = model_text(model, as_given, result=dataclasses.asdict(record))
                (draft / MODEL).write_text(text, "utf-8")
                if _stamps(take) != stamps:
                    raise InputError("changed while it was being separated; rerun")
                progress(1)  # the last chance for a cluster to call the job off
                _keep_the_users_edits(folder, job)
    people = sum(len(role.people) for role in stems.roles)
    count = len(joined_groups(settings.output.join, people))
    return Separated(model, record, found.runner_up, sources=count, corrected=bool(correction))


def _has_joins(model: Model | None) -> bool:
    """Then --join counts other sources than the result's record does."""
    return model is not None and len(unjoined(model)[0].means) > len(model.means)


def _warn_again(record: Record, settings: Settings) -> None:
    """The doubts still hold, but for the one that a join answers."""
    for warning in record.warnings:
        if not (settings.output.join and "--join" in warning):
            warn(warning)


def _keep_the_users_edits(folder: Path, job: SeparationJob) -> None:
    if _holds_a_users_model(folder, job.model_file and job.origin / job.model_file):
        keep_a_copy(folder / MODEL)
    if (record := read_record(folder)) and were_labels_edited(folder, record):
        given = job.labels_file and job.origin / job.labels_file
        if not (given and given.exists() and given.samefile(folder / LABELS)):
            keep_a_copy(folder / LABELS)


def _stamps(take: Take) -> list[tuple[int, int]]:
    stamps = []
    for path, name in zip(take.paths, take.names, strict=True):
        try:
            status = os.stat(path)
        except OSError as error:
            raise InputError(f"{name}: {unreadable(error)}") from None
        stamps.append((status.st_size, status.st_mtime_ns))
    return stamps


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
