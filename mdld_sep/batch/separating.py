"""One recording to one result folder."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mdld_sep.audio.reading import check_readable, unreadable
from mdld_sep.audio.stems import Target, target_for
from mdld_sep.audio.takes import open_take
from mdld_sep.batch.correcting import Correction, correction_of
from mdld_sep.batch.editing import write_mixdown
from mdld_sep.batch.outcome import Outcome, Progress, attempt, watched
from mdld_sep.batch.takes import Take
from mdld_sep.batch.transcribing import earlier_transcript, transcribe_result, write_transcript
from mdld_sep.batch.writing import (
    Made,
    file_names,
    named_by_voice,
    needs_turns,
    write_outputs,
    write_report,
    write_turns_and_record,
)
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.workers import Workers, start_workers
from mdld_sep.datasets.folders import references_of
from mdld_sep.doubts import ANSWERED_BY_A_JOIN, is_about
from mdld_sep.errors import InputError, warn
from mdld_sep.kinds import Model, takes_mono, unjoined
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.networks.loading import networks_for
from mdld_sep.outputs.debleed import without_copies
from mdld_sep.passes import Found, Stems
from mdld_sep.pipeline import analyse, make_stems, stored_model
from mdld_sep.preparing.survey import survey
from mdld_sep.results import identity
from mdld_sep.results.links import Links
from mdld_sep.results.locking import locked
from mdld_sep.results.model_file import load_model, model_text
from mdld_sep.results.publishing import check_free, keep_a_copy, publishing, recover
from mdld_sep.results.record import (
    LABELS,
    MODEL,
    REPORT,
    TRANSCRIPTS,
    Record,
    edited_files,
    is_whole,
    read_record,
    with_files,
)
from mdld_sep.results.turn_files import were_labels_edited
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.timeline.reading import Labelled, timeline_for
from mdld_sep.timeline.turns import Timeline
from mdld_sep.voices.splitting import Voice

_FITTING_SHARE = 0.2
_SEPARATING_SHARE = 0.25  # of a job with a transcript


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
    links: Links = field(default_factory=Links)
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
        wanted = [REPORT] * job.report + [TRANSCRIPTS["json"]] * settings.output.transcribe
        return _current_result(folder, take, recipe, wanted) if job.skip_existing else None

    share = _SEPARATING_SHARE if settings.output.transcribe else 1

    # What can be skipped or refused is, before anything is written.
    if earlier := current():
        return earlier
    opened = open_take(take.paths, settings.input, settings.output.debleed, take.names)
    with contextlib.ExitStack() as lock:
        with start_workers(job.threads) as workers:
            digest = workers.pool.submit(lambda: take.content)
            is_mono_enough = takes_mono(settings, bool(job.voices), job.model)
            recording = survey(opened.stream, settings.input, is_mono_enough)
            target = target_for(
                settings.output, recording.rate, opened.stream.channels, opened.tags
            )
            digest.result()
            lock.enter_context(locked(folder, settings.output.lock_seconds))
            recover(folder)
            if earlier := current():
                return earlier
            _check_still_its_own(folder, take)
            if correction := _correction(job, folder, take, basis):
                found, stems = correction.found, correction.stems
            else:
                found, stems, settings = _both_passes(
                    job, recording, settings, timeline, workers, lambda done: progress(share * done)
                )
            made = Made(take, opened, recording, found, stems, settings, job.report, correction)
            check_free(folder, file_names(made))
            with publishing(folder) as draft:
                record = _fill(draft, job, made, target, digests, warnings, workers)
                model = stored_model(found, settings)
                text = model_text(model, as_given, result=dataclasses.asdict(record))
                (draft / MODEL).write_text(text, "utf-8")
                if _stamps(take) != stamps:
                    raise InputError("changed while it was being separated; rerun")
                progress(share)  # the last chance for a cluster to call the job off
                _keep_the_users_edits(folder, job)
        people = sum(len(role.people) for role in stems.roles)
        count = len(joined_groups(settings.output.join, people))
        done = Separated(model, record, found.runner_up, sources=count, corrected=bool(correction))
        if settings.output.transcribe and TRANSCRIPTS["json"] not in record.files:
            seconds = recording.samples / recording.rate
            return _transcribed(done, job, seconds, lambda x: progress(share + (1 - share) * x))
        return done


def _correction(job: SeparationJob, folder: Path, take: Take, basis: str) -> Correction | None:
    """The earlier result, if this job can go on from its stems."""
    settings, output = job.settings, job.settings.output
    adds_to_it = output.join or output.names or job.voices or output.mixdown or output.transcribe
    if not adds_to_it or _has_joins(job.model):
        return None
    found = correction_of(folder, take.content, basis, settings, needs_turns(settings, job.report))
    for warning in found.record.warnings if found else ():
        if not (output.join and any(is_about(warning, cause) for cause in ANSWERED_BY_A_JOIN)):
            warn(warning)
    return found


def _both_passes(
    job: SeparationJob,
    recording: Recording,
    settings: Settings,
    timeline: Timeline | None,
    workers: Workers,
    progress: Progress,
) -> tuple[Found, Stems, Settings]:
    fitting = watched(recording, progress, 0, _FITTING_SHARE)
    found, settings = analyse(fitting, settings, workers, job.model, timeline)
    output = dataclasses.replace(settings.output, turns=needs_turns(settings, job.report))
    rebuilding = watched(recording, progress, _FITTING_SHARE, 1)
    stems = make_stems(rebuilding, found, dataclasses.replace(settings, output=output), workers)
    return found, without_copies(stems), settings


def _fill(
    draft: Path,
    job: SeparationJob,
    made: Made,
    target: Target,
    digests: tuple[str, str],
    warnings: list[str],
    workers: Workers,
) -> Record:
    """Write all but the model, and a transcript that is yet to be recognised."""
    folder, settings = job.origin / job.folder, made.settings
    written = write_outputs(draft, made, target)
    if job.voices:
        made = named_by_voice(draft, made, job.voices, workers)
        check_free(folder, file_names(made))
    record, turns = write_turns_and_record(draft, made, written, digests, warnings)
    if settings.output.mixdown:
        record = dataclasses.replace(record, mixdown=write_mixdown(draft, made, turns))
    if job.report:
        write_report(draft, made, (record, turns), job.links, workers)
    if settings.output.transcribe and made.correction:
        earlier, roles = made.correction.record, made.stems.roles
        if transcript := earlier_transcript(folder, earlier, roles, settings.transcript):
            write_transcript(draft, record, transcript, made.recording.samples / target.rate)
    return with_files(record, draft)


def _transcribed(
    done: Separated, job: SeparationJob, seconds: float, progress: Progress
) -> Separated:
    folder, settings = job.origin / job.folder, job.settings.transcript
    try:
        record = transcribe_result(folder, done.record, settings, seconds, job.threads, progress)
    except InputError as error:
        return dataclasses.replace(done, failure=f"{job}: {error}")
    return dataclasses.replace(done, record=record)


def _has_joins(model: Model | None) -> bool:
    """Then --join counts other sources than the result's record does."""
    return model is not None and len(unjoined(model)[0].means) > len(model.means)


def _keep_the_users_edits(folder: Path, job: SeparationJob) -> None:
    if _holds_a_users_model(folder, job.model_file and job.origin / job.model_file):
        keep_a_copy(folder / MODEL)
    record = read_record(folder)
    for path in edited_files(folder, record) if record else ():
        keep_a_copy(path)
    if record and were_labels_edited(folder, record):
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


def _current_result(folder: Path, take: Take, recipe: str, wanted: list[str]) -> Separated | None:
    """The result in `folder`, if it is whole and this job would only make it again."""
    record = read_record(folder)
    if not record or record.recipe != recipe or record.content != take.content:
        return None
    if not is_whole(folder, record) or identity.was_edited(folder, record):
        return None
    if not all(name in record.files for name in wanted):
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
