"""`separate` on a result that is there: whether it is current, or can go on from its stems."""

import dataclasses
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from mdld_sep.core.errors import InputError, collect_warnings, note
from mdld_sep.core.settings import Settings, load_settings
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.core.version import __version__
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.results import identity
from mdld_sep.results.document import Result, holds_work, read_result, stamp_of
from mdld_sep.results.editing.derived import MIX_SETTINGS, mix_settings
from mdld_sep.results.editing.joining import is_across_microphones
from mdld_sep.results.editing.request import Edit
from mdld_sep.results.editing.sound import is_lossy
from mdld_sep.results.private import stored_settings
from mdld_sep.results.record import OUTPUT_FILES, Output, Record, model_document, read_record
from mdld_sep.separation.kinds import unjoined
from mdld_sep.separation.outputs.names import names_in_order


def is_current(folder: Path, content: str, recipe: str, outputs: Collection[Output]) -> bool:
    """Whether the job would only make it again. What the user has done to it since is theirs."""
    record = read_record(folder)
    if not record or (record.recipe, record.content) != (recipe, content):
        return False
    has_outputs = all(OUTPUT_FILES[output] <= record.files.keys() for output in outputs)
    is_there = all((folder / name).is_file() for name in record.files)
    return has_outputs and is_there and _is_sound(folder, record)


def _is_sound(folder: Path, record: Record) -> bool:
    """Its model is ours, and its stems are there and undamaged, though they may be edited."""
    resized = (x for x in record.stems if (stamp_of(folder / x) or [-1])[0] != record.files[x])
    try:
        with collect_warnings() as complaints:
            for name in resized:
                sum(1 for _ in open_sound(folder / name).stream.read())
    except InputError:
        return False
    return not complaints and not identity.was_edited(folder, record)


def result_to_go_on_from(
    folder: Path, content: str, settings: Settings, given: identity.Given, edit: Edit
) -> Result | None:
    """None unless it is of this audio, and the job differs from its own only by an edit."""
    output, record = settings.output, read_record(folder)
    corrects = bool(output.join or output.names or edit.voices)
    if not (record and record.content == content and (corrects or edit.outputs)):
        return None
    if given.model and len(unjoined(given.model)[0].weights) > len(given.model.weights):
        return None  # --join then counts other sources than the record does
    document = model_document(folder)
    if not identity.has_basis(record, document, given) or not _is_sound(folder, record):
        return None
    if not identity.give_the_same_stems(settings, load_settings(None, document["settings"])):
        return None
    result = read_result(folder)
    if settings.sources == "auto" and len(output.names or ()) > len(result.stems):
        return None  # the names give a higher count
    lacks_turns = edit.outputs and not record.has_fine_turns
    is_outdated = result.document["version"] != __version__ and not corrects
    if lacks_turns and result.sources == 1:
        return None  # with turns, that one source may be told into several voices
    if (lacks_turns or is_outdated) and not holds_work(folder):
        return None
    if _stems_to_join(result, settings) is None:
        note("this needs the sources as they were before any join, so it is separated again")
        return None
    return result


def edit_for(result: Result, settings: Settings, edit: Edit) -> Edit:
    """`edit`, with the job's joins and names in terms of the result's files."""
    join = _stems_to_join(result, settings) or []
    followers = {row for group in join for row in sorted(group)[1:]}
    people = [x for row, x in enumerate(result.stems) if x.is_person and row not in followers]
    labels = dict(enumerate(result.record.labels))
    own = [labels.get(stem.role.people[0], "") if stem.role.people else "" for stem in people]
    then, now = (
        stored_settings(dataclasses.asdict(x))["transcript"] for x in (result.settings, settings)
    )
    now["vocabulary"] = now["vocabulary"] or then["vocabulary"]  # leaving it out asks for nothing
    return replace(
        edit,
        join=join,
        names=names_in_order(settings.output.names or (), own),
        recognise_again=now != then,
    )


def as_made_by(result: Result, settings: Settings, given: identity.Given, edit: Edit) -> Result:
    """With this job's settings, but for those of outputs that it does not make."""
    then, now = result.document["settings"], stored_settings(dataclasses.asdict(settings))
    now["output"] |= dict(zip(MIX_SETTINGS, mix_settings(result), strict=True))
    now["transcript"] = then["transcript"]
    now |= {} if "report" in edit.outputs else {"report": then["report"]}
    document = result.document | {"settings": now}
    record = replace(result.record, basis=identity.basis_digest(document, given))
    return replace(result, document=document, record=record)


def _stems_to_join(result: Result, settings: Settings) -> list[list[int]] | None:
    """--join counts the sources of the first run. None if adding stems would not do."""
    people = sum(len(stem.role.people) for stem in result.stems)
    asked = [set(group) for group in joined_groups(settings.output.join, people)]
    made = [set(group) for group in joined_groups(result.settings.output.join) if group[1:]]
    if not all(any(group <= other for other in asked) for group in made):
        return None
    rows = [
        {row for row, stem in enumerate(result.stems) if group.intersection(stem.role.people)}
        for group in asked
    ]
    join: list[set[int]] = []
    for group in (group for group in rows if len(group) > 1):
        met = [other for other in join if other & group]  # `edit` may have joined two of them
        join = [*(other for other in join if other not in met), group.union(*met)]
    groups = sorted(map(sorted, join))
    is_exact = not (settings.output.only or is_lossy(result.stems[0]))
    return (
        groups if not groups or (is_exact and not is_across_microphones(result, groups)) else None
    )
