"""Putting an edited result in the place of the one before, and losing nothing of the user's.

A file that the edit does not alter stays, whatever the user has done to it. One that they have
changed gets new names in place. If it would need more than that, the whole result is first copied
into `earlier/`.
"""

import dataclasses
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mdld_sep.core.atomic import is_same_file
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.wording import listed
from mdld_sep.results import earlier
from mdld_sep.results.document import Result, holds_work, record_of, stamp_of
from mdld_sep.results.editing.derived import mix_settings, write_mixdown, write_turns_and_words
from mdld_sep.results.editing.relabelling import SESSIONS, relabelled
from mdld_sep.results.editing.request import Tools
from mdld_sep.results.model_file import document_text
from mdld_sep.results.publishing import publish
from mdld_sep.results.record import MODEL, OUTPUT_FILES, REPORT_AUDIO, TRANSCRIPTS, is_changed
from mdld_sep.results.transcript.document import transcript_text

_WORDS = TRANSCRIPTS["json"]


@dataclass(eq=False)
class Plan:
    """What is to become of the folder's files, besides those in the draft."""

    result: Result
    moved: dict[str, str] = field(default_factory=dict)
    deleted: set[str] = field(default_factory=set)
    digests: dict[str, str] = field(default_factory=dict)  # of our versions of the new files
    relabelled: set[str] = field(default_factory=set)  # the user's versions, with new names
    displaced: set[str] = field(default_factory=set)  # the user's versions, which cannot stay


def save_separation(draft: Path, result: Result, tools: Tools, model_file: Path | None) -> Result:
    """A new result. The one before it goes into `earlier/` if it holds work, or was an input."""
    folder = result.folder
    result = _write_derived(draft, result, tools, remix="mixdown" in result.outputs, before=None)
    result = _write_model(draft, Plan(result), before=None)
    old = earlier.contents(folder)
    is_input = is_same_file(model_file, folder / MODEL)
    if MODEL in old and (is_input or holds_work(folder)):
        place = earlier.next_place(folder)
        publish(draft, folder, {name: f"{place}/{name}" for name in old})
        note(f"the earlier result, with all your work on it, is now in {folder / place}")
    else:
        publish(draft, folder, {}, old)
    return result


def plan_edit(
    draft: Path, before: Result, after: Result, tools: Tools, remix: bool, taken_in: Collection[str]
) -> Plan:
    """Fill the draft with all that must change. What the user put in `taken_in` is in `after`."""
    folder, record = before.folder, before.record
    is_just_renamed = _has_the_same_sound_and_turns(before, after)
    remix = "mixdown" in after.outputs and (remix or not is_just_renamed)
    plan = Plan(_write_derived(draft, after, tools, remix, before))
    renames = {
        old.file: new.file
        for old, new in zip(before.stems, after.stems, strict=False)
        if is_just_renamed and old.file != new.file
    }
    if renames and "mixdown" in after.outputs and not remix:
        _relabel_sessions(draft, plan, before, renames)
    if before.transcript and after.transcript and _words_text(before) == _words_text(after):
        (draft / _WORDS).unlink()  # however the user has laid it out
        plan.digests[_WORDS] = file_digest(folder / _WORDS)

    has_the_same_words = before.transcript == after.transcript and not is_changed(
        folder, record, _WORDS
    )
    for name in sorted(
        {path.name for path in draft.iterdir() if path.is_file()} - plan.digests.keys()
    ):
        plan.digests[name] = file_digest(draft / name)
        if name not in before.stamps or name in before.record.stems or name in taken_in:
            continue
        if plan.digests[name] == record.digests[name] and name != _WORDS:
            (draft / name).unlink()
        elif is_changed(folder, record, name):
            takes_names = renames and (has_the_same_words or name not in TRANSCRIPTS.values())
            text = takes_names and relabelled(name, (folder / name).read_bytes(), renames)
            if text:
                (draft / name).write_bytes(text)
            (plan.relabelled if text else plan.displaced).add(name)

    plan.deleted = _files_of(before) - _files_of(after)
    plan.displaced |= {name for name in plan.deleted if is_changed(folder, record, name)}
    return plan


def save_edit(draft: Path, before: Result, plan: Plan) -> Result:
    folder = before.folder
    result = _write_model(draft, plan, before)
    kept = {stem.path.name for stem in plan.result.stems if stem.path.parent == folder}
    plan.deleted |= set(before.record.stems) - kept - plan.moved.keys()
    place = earlier.next_place(folder)
    if plan.displaced:
        earlier.copy_result(folder, draft / place)
    for name in {*plan.deleted, *plan.moved, *os.listdir(draft)} & (before.stamps.keys() - kept):
        if stamp_of(folder / name) != before.stamps[name]:
            raise InputError(f"{folder / name} was changed meanwhile, so nothing was done; rerun")
    publish(draft, folder, plan.moved, plan.deleted)
    if plan.displaced:
        note(
            f"you had changed {listed(sorted(plan.displaced))}, so the result as it was is kept "
            f"in {folder / place}"
        )
    return result


def _write_derived(
    draft: Path, result: Result, tools: Tools, remix: bool, before: Result | None
) -> Result:
    write_turns_and_words(draft, result)
    if remix:
        result = write_mixdown(draft, result, tools.progress)
    if "report" in result.outputs:
        from mdld_sep.results.editing.reporting import write_report  # noqa: PLC0415 - slow to import

        write_report(draft, result, before, tools)
    return result


def _write_model(draft: Path, plan: Plan, before: Result | None) -> Result:
    """Put the stems in their places, and write the record of all files."""
    result, folder = plan.result, plan.result.folder
    sizes, digests = dict[str, int](), dict[str, str]()
    if before:
        for name in before.stamps.keys() - plan.deleted - set(before.record.stems):
            sizes[name], digests[name] = before.record.files[name], before.record.digests[name]
    for path in filter(Path.is_file, draft.iterdir()):
        sizes[path.name] = path.stat().st_size
        digests[path.name] = plan.digests.get(path.name) or file_digest(path)
    digests |= plan.digests
    for stem in result.stems:
        sizes[stem.file], digests[stem.file] = (stamp_of(stem.path) or [0])[0], stem.digest
        if stem.path.is_relative_to(draft.parent):
            stem.path.rename(draft / stem.file)
        elif stem.path != folder / stem.file:
            plan.moved[stem.path.relative_to(folder).as_posix()] = stem.file
    record = replace(record_of(result), files=_in_order(sizes), digests=_in_order(digests))
    document = result.document | {"result": dataclasses.asdict(record)}
    (draft / MODEL).write_text(document_text(document), "utf-8")
    stems = tuple(replace(stem, path=folder / stem.file) for stem in result.stems)
    return replace(result, document=document, record=record, stems=stems)


def _in_order(by_name: Mapping[str, object]) -> dict[str, Any]:
    return dict(sorted(by_name.items()))


def _relabel_sessions(draft: Path, plan: Plan, before: Result, renames: Mapping[str, str]) -> None:
    """A new name needs no new mix."""
    for name in (name for name in SESSIONS if name in before.stamps):
        text = relabelled(name, (before.folder / name).read_bytes(), renames)
        is_the_users = is_changed(before.folder, before.record, name)
        if text is None:
            plan.displaced.add(name)  # its copy will have the files that it names
            continue
        (draft / name).write_bytes(text)
        plan.digests[name] = (
            before.record.digests[name] if is_the_users else file_digest(draft / name)
        )
        if is_the_users:
            plan.relabelled.add(name)


def _has_the_same_sound_and_turns(before: Result, after: Result) -> bool:
    paths = [[stem.path for stem in each.stems] for each in (before, after)]
    is_mixed_alike = mix_settings(before) == mix_settings(after)
    return paths[0] == paths[1] and before.turns == after.turns and is_mixed_alike


def _words_text(result: Result) -> str | None:
    return transcript_text(result.transcript, result.labels) if result.transcript else None


def _files_of(result: Result) -> set[str]:
    """Those of its outputs that are there."""
    names = set[str]().union(*(OUTPUT_FILES[output] for output in result.outputs))
    if "mixdown" in result.outputs:
        names.add(result.mix_file)
    if "report" in result.outputs:
        names.update(filter(REPORT_AUDIO.fullmatch, result.stamps))
    return names & result.stamps.keys()
