"""The one way in which a result is changed, and the way back. Both need its lock."""

import shutil
from dataclasses import replace
from pathlib import Path

from mdld_sep.core.atomic import is_same_file
from mdld_sep.core.errors import InputError
from mdld_sep.core.progress import stages
from mdld_sep.results.document import Result
from mdld_sep.results.editing import history
from mdld_sep.results.editing.derived import MIX_SETTINGS, mix_settings
from mdld_sep.results.editing.joining import joined
from mdld_sep.results.editing.listening import named_by_voice, with_measured_turns, with_words
from mdld_sep.results.editing.moving import with_turns
from mdld_sep.results.editing.names import renamed, typed_names
from mdld_sep.results.editing.request import Edit, Tools, costs_of
from mdld_sep.results.editing.retyping import retyped
from mdld_sep.results.editing.saving import plan_edit, save_edit
from mdld_sep.results.editing.turn_changes import Transfer
from mdld_sep.results.publishing import check_free, drafting
from mdld_sep.results.record import LABELS, OUTPUT_FILES, RTTM, TRANSCRIPTS, is_changed

_WORDS = TRANSCRIPTS["json"]


def apply_edit(
    before: Result, edit: Edit, tools: Tools, start: Result | None = None, undoable: bool = True
) -> Result:
    """Whole or not at all. Any `start` is `before`, with more in its record or its settings."""
    folder = before.folder
    with drafting(folder) as draft:
        after, transfers = _edited(start or before, edit, tools, draft)
        is_recognised = "transcript" in edit.outputs and (
            edit.recognise_again or not after.transcript
        )
        if is_recognised:
            transcribing, mixing = stages(tools.progress, *costs_of(edit.outputs))
            after = with_words(after, replace(tools, progress=transcribing))
            tools = replace(tools, progress=mixing)
        if "docx" in edit.outputs and not after.transcript:
            raise InputError("has no words to put in a Word file; add --transcribe")

        given = {x for x in (LABELS, RTTM) if is_same_file(edit.turns_file, folder / x)}
        plan = plan_edit(draft, before, after, tools, "mixdown" in edit.outputs, {_WORDS, *given})
        saved = plan.relabelled | {x for x in given if is_changed(folder, before.record, x)}
        if is_recognised and before.transcript:
            plan.displaced.add(_WORDS)
            saved.add(_WORDS)
        if undoable and (is_recognised or edit.words or _differs(before, after)):
            history.write_step(draft, before, plan, transfers, saved, edit.words)
        return save_edit(draft, before, plan)


def undo(result: Result, tools: Tools) -> Result:
    step, place = history.read_step(result), history.place_of(result)
    saved_again = history.changed_since(result, step)
    with drafting(result.folder) as draft:
        earlier = history.stepped_back(draft, result, step, tools)
        copies = [x for x in (result.folder / place).iterdir() if x.name in step.digests]
        copies = [x for x in copies if x.name not in {*saved_again, *result.record.stems}]
        taken_in = {_WORDS, *(copy.name for copy in copies)}
        plan = plan_edit(draft, result, earlier, tools, False, taken_in)
        for copy in copies:  # the user's own versions, as they were
            shutil.copy2(copy, draft / copy.name)
            plan.digests[copy.name] = earlier.record.digests[copy.name]
        has_other_words = not earlier.transcript or (result.folder / place / _WORDS).is_file()
        plan.displaced |= saved_again & {
            *result.record.stems,
            *([_WORDS] if has_other_words else []),
        }
        plan.deleted.add(place)
        return save_edit(draft, result, plan)


def with_names(result: Result, edit: Edit, tools: Tools) -> Result:
    """By voice, and then as typed. No file of the user's own may be in their way."""
    if edit.voices:
        result = named_by_voice(result, edit.voices, tools)
    typed = typed_names(result.stems, edit.names)
    result = replace(result, stems=renamed(result.stems, typed, "user", result.outputs))
    outputs = (name for output in result.outputs for name in sorted(OUTPUT_FILES[output]))
    mix = [result.mix_file] if "mixdown" in result.outputs else []
    check_free(result.folder, [*(stem.file for stem in result.stems), *outputs, *mix])
    return result


def _edited(result: Result, edit: Edit, tools: Tools, draft: Path) -> tuple[Result, list[Transfer]]:
    """Also gives what was moved, with indices into the stems as they were, or −1 for a new one."""
    outputs = result.outputs | edit.outputs
    result = replace(result, outputs=outputs | {"turns"} if "transcript" in outputs else outputs)
    transfers: list[Transfer] = []
    if "mixdown" in edit.outputs:
        settings = result.document["settings"]
        output = settings["output"] | {x: getattr(tools.settings.output, x) for x in MIX_SETTINGS}
        result = replace(
            result, document=result.document | {"settings": settings | {"output": output}}
        )
    if edit.words and result.transcript:
        result = replace(result, transcript=retyped(result.transcript, edit.words))
    if edit.outputs or edit.turns:
        result = with_measured_turns(result, tools)
    if edit.turns:
        result, transfers = with_turns(result, edit.turns, draft, tools.workers)
        rows = [stem.origins[0] if stem.origins else -1 for stem in result.stems]
        transfers = [x._replace(giver=rows[x.giver], taker=rows[x.taker]) for x in transfers]
        result = replace(result, record=replace(result.record, is_corrected=True))
    if edit.join:
        result = joined(result, edit.join, draft, tools.workers)
    return with_names(result, edit, tools), transfers


def _differs(before: Result, after: Result) -> bool:
    def state(result: Result) -> tuple[object, ...]:
        stems = [(stem.file, stem.path) for stem in result.stems]
        return (
            stems,
            result.turns,
            result.outputs,
            "mixdown" in result.outputs and mix_settings(result),
        )

    return state(before) != state(after)
