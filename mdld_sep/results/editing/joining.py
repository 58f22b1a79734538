"""--join: several stems as one person's."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mdld_sep.core.doubts import ANSWERED_BY_A_JOIN, is_about
from mdld_sep.core.errors import InputError, note
from mdld_sep.core.settings.lists import joined_groups
from mdld_sep.core.timeline.turns import PAUSE_SECONDS, timeline_of
from mdld_sep.core.wording import listed
from mdld_sep.dsp.workers import Workers
from mdld_sep.results import identity
from mdld_sep.results.document import Result, Stem
from mdld_sep.results.editing.sound import check_alike, rewritten, sound_of, sum_of
from mdld_sep.results.model_file import model_fields
from mdld_sep.separation.kinds import Model, kind_of, unjoined


def stems_to_join(result: Result, text: str | None) -> list[list[int]]:
    """From the text of --join, which counts the files as they are now."""
    rows = result.numbers
    groups = [[x + 1 for x in group] for group in joined_groups(text) if group[1:]]
    if unknown := [number for group in groups for number in group if number not in rows]:
        files = listed([f"{x} ({result.stems[row].file})" for x, row in rows.items()])
        raise InputError(f"--join names {unknown[0]}, but the files are {files}")
    return [[rows[number] for number in group] for group in groups]


def joined(result: Result, join: Sequence[Sequence[int]], draft: Path, workers: Workers) -> Result:
    """Each group stands where its first stem did, and has the first name that any of them had."""
    stems = result.stems
    leaders = {row: min(group) for group in join for row in group}
    groups = [
        [other for other in range(len(stems)) if leaders.get(other, other) == row]
        for row in range(len(stems))
        if leaders.get(row, row) == row
    ]
    for group in join:
        check_alike(stems[row] for row in group)
    if is_across_microphones(result, join):
        note("these mono files are from different microphones; separate --join takes them at one")

    timeline = result.timeline.grouped(groups)
    pause = 0 if result.record.labels else PAUSE_SECONDS  # the user's own turns keep their ends
    turns = [turn for turn in timeline.turns if not groups[turn.source][1:]]
    of_the_joined = (turn for turn in timeline.turns if groups[turn.source][1:])
    turns += timeline_of(len(groups), of_the_joined, pause).turns
    rows = {row: number for number, group in enumerate(groups) for row in group}
    warnings = [
        warning
        for warning in result.record.warnings
        if not any(is_about(warning, cause) for cause in ANSWERED_BY_A_JOIN)
    ]
    united = replace(
        result,
        record=replace(result.record, warnings=warnings),
        stems=tuple(
            _as_one(stems, group, gone=leaders.keys() - leaders.values()) for group in groups
        ),
        turns=tuple(sorted(turns)),
        transcript=result.transcript and result.transcript.with_speakers(rows),
    )
    sounds = {
        number: sum_of([sound_of(stems[row], result) for row in group])
        for number, group in enumerate(groups)
        if group[1:]
    }
    return _with_its_model_joined(rewritten(united, sounds, draft, workers))


def is_across_microphones(result: Result, join: Sequence[Sequence[int]]) -> bool:
    """Whether mono stems would be added that were taken at different places."""
    if not result.settings.output.mono or result.record.uses:
        return False
    model: Model = unjoined(result.model)[0]
    microphones = kind_of(model).mono_gains(model).argmax(axis=1)
    sources = ([x for row in group for x in result.stems[row].role.members] for group in join)
    return result.kind.has_microphones and any(len(set(microphones[x])) > 1 for x in sources)


def _as_one(stems: Sequence[Stem], group: Sequence[int], gone: set[int]) -> Stem:
    parts = [stems[row] for row in group]
    first, named = parts[0], next((x for x in parts if x.named_by), parts[0])
    role = replace(
        first.role,
        index=first.role.index - sum(row < group[0] for row in gone) * (first.role.of == "source"),
        members=tuple(dict.fromkeys(x for part in parts for x in part.role.members)),
        people=tuple(x for part in parts for x in part.role.people),
    )
    return replace(
        first,
        file=named.file,
        named_by=named.named_by,
        role=role,
        position=" and ".join(dict.fromkeys(x.position for x in parts if x.position)),
        moves=tuple(sorted(time for part in parts for time in part.moves)),
        energy_share=sum(part.energy_share for part in parts),
        origins=tuple(row for part in parts for row in part.origins),
    )


def _with_its_model_joined(result: Result) -> Result:
    """So that --model gives the same files again. A model that the user has edited is theirs."""
    record = result.record
    if record.uses or record.seal != identity.seal_of(result.document):
        return result
    model, groups = unjoined(result.model)
    people = [list(x.role.members) for x in result.stems if x.is_person and x.role.members]
    groups = people + [x for x in groups if not any(set(x) & set(own) for own in people)]
    fields = model_fields(kind_of(model).joined(model, sorted(map(sorted, groups))))
    document = fields | {key: result.document[key] for key in ("version", "settings")}
    return replace(
        result, document=document, record=replace(record, seal=identity.seal_of(document))
    )
