"""One edit of one result folder, as the command line states it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, note, warn
from mdld_sep.core.progress import Progress
from mdld_sep.core.settings import Settings
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.dsp.workers import start_workers
from mdld_sep.results.document import Result, opened
from mdld_sep.results.editing import pending
from mdld_sep.results.editing.apply import apply_edit, undo
from mdld_sep.results.editing.derived import MIX_SETTINGS
from mdld_sep.results.editing.joining import stems_to_join
from mdld_sep.results.editing.request import Edit, Tools, outputs_asked
from mdld_sep.results.record import model_document
from mdld_sep.voices.known import Voiceprint


@dataclass(frozen=True)
class EditJob:
    folder: Path
    settings: Settings  # which hold its names and joins, and most of its outputs
    labels: tuple[Labelled, ...] = ()  # of --turns-from
    labels_file: Path | None = None
    voices: Mapping[str, Voiceprint] | None = None
    report: bool = False
    undo: bool = False


def kept_settings(folder: Path) -> dict[str, Any]:
    """Those of the result that hold for an edit too, unless the user gives others."""
    try:
        stored = model_document(folder)["settings"]["output"]
        return {f"output.{name}": stored[name] for name in MIX_SETTINGS if name in stored}
    except (KeyError, TypeError):
        return {}


def edit_folder(job: EditJob, progress: Progress) -> Result:
    settings, output = job.settings, job.settings.output
    apply_pending(job.folder, settings, warn)
    with (
        opened(job.folder, output.lock_seconds) as before,
        start_workers(settings.blocks.threads) as workers,
    ):
        tools = Tools(settings, workers, progress)
        try:
            if job.undo:
                result = undo(before, tools)
            else:
                join, outputs = (
                    stems_to_join(before, output.join),
                    outputs_asked(settings, job.report),
                )
                edit = Edit(
                    job.labels, job.labels_file, join, job.voices, output.names or (), outputs
                )
                corrected = replace(
                    before.record, is_corrected=before.record.is_corrected or bool(join)
                )
                if output.transcribe and before.transcript:
                    note("it has a transcript, which stays; delete transcript.json for a new one")
                result = apply_edit(before, edit, tools, replace(before, record=corrected))
        except InputError as error:
            is_named = str(error).startswith((str(job.folder), "cannot write"))
            raise InputError(str(error) if is_named else f"{job.folder}: {error}") from None
    if "report" in result.outputs | before.outputs:
        _update_index(job.folder)
    return result


def apply_pending(folder: Path, settings: Settings, tell: Callable[[str], None]) -> None:
    """The changes that the editor has saved, in order. `tell` hears of any that are refused."""
    while pending.has_pending(folder):
        with (
            opened(folder, settings.output.lock_seconds) as result,
            start_workers(settings.blocks.threads) as workers,
        ):
            kept = {name: getattr(result.settings.output, name) for name in MIX_SETTINGS}
            own = replace(settings.output, **kept)
            try:
                pending.apply_next(result, Tools(replace(settings, output=own), workers))
            except InputError as error:
                if pending.is_passing(error):
                    raise
                tell(f"A change was not made: {error}")
        if "report" in result.outputs and not pending.has_pending(folder):
            _update_index(folder)


def _update_index(folder: Path) -> None:
    """If a batch's index lists it."""
    from mdld_sep.results.report.index import index_for, update_index  # noqa: PLC0415 - slow to import

    if index := index_for(folder.resolve().parent, create=False):
        update_index(index, {}, set())
