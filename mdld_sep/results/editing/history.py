"""What an undo needs, in the result's `.undo/1`, `.undo/2` and so on.

A step holds the record as it was, the stretches of sound that were changed, and how the words were
regrouped. Only stems that were joined, or are lossy, are kept whole. Words are put back by their
times and not restored from a copy, so that what the user has corrected since then stays.
"""

import contextlib
import dataclasses
import json
import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.digests import file_digest
from mdld_sep.core.errors import InputError
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.dsp.streaming import in_spans
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.files.tags import Tags
from mdld_sep.recording.files.wav import WavWriter
from mdld_sep.results.document import Result, Stem, record_of, result_in
from mdld_sep.results.editing.moving import FADE_SECONDS
from mdld_sep.results.editing.request import Retyped, Tools
from mdld_sep.results.editing.retyping import typed_back
from mdld_sep.results.editing.saving import Plan
from mdld_sep.results.editing.sound import Sound, is_lossy, rewritten, sound_of
from mdld_sep.results.editing.turn_changes import Transfer
from mdld_sep.results.record import OUTPUT_FILES, TRANSCRIPTS, UNDO
from mdld_sep.results.transcript.document import Transcript, Utterance, read_transcript

_STEP = "step.json"
_WORDS = TRANSCRIPTS["json"]
Spans = list[tuple[int, int]]  # of samples


@dataclasses.dataclass(frozen=True)
class Step:
    document: dict[str, Any]  # the keys of the model file that changed, as they were
    dropped: list[str]  # and those that it did not have
    outputs: list[Any]  # that the result had
    rows: list[int]  # for each stem, the one that it became or went into
    spans: list[Spans | None]  # for each, where it was changed; None if it is kept whole
    regrouped: list[dict[str, Any]]  # utterances as they were, each with the `pieces` it became
    digests: dict[str, str]  # of what the edit wrote from the stems and the words
    retyped: list[Any] = dataclasses.field(default_factory=list)  # each as a `Retyped`


def place_of(result: Result) -> str:
    """Of its last step."""
    return f"{UNDO}/{result.record.edits}"


def write_step(
    draft: Path,
    before: Result,
    plan: Plan,
    transfers: Sequence[Transfer],
    saved: set[str],
    words: Sequence[Retyped],
) -> None:
    """Add to `plan` the step that leads back. `saved` are files of the user's to keep copies of."""
    after, folder = plan.result, before.folder
    plan.result = after = replace(
        after, record=replace(after.record, edits=before.record.edits + 1)
    )
    place = place_of(after)
    (draft / place).mkdir(parents=True)
    plan.deleted.add(place)  # in case an older copy of the model was put back
    rows = [_row_after(after, row) for row in range(len(before.stems))]
    spans: list[Spans | None] = []
    for stem, row in zip(before.stems, rows, strict=True):
        new = after.stems[row]
        if new.path == stem.path:
            spans.append([])
        elif new.origins[1:] or is_lossy(stem) or after.record.gain != before.record.gain:
            plan.moved[stem.file] = f"{place}/{stem.file}"
            spans.append(None)
        else:
            own = _spans([x for x in transfers if new.origins[0] in (x.giver, x.taker)], before)
            _save_spans(draft / place / f"{stem.label}.wav", stem, own, before)
            spans.append(own)
    for name in saved:
        shutil.copy2(folder / name, draft / place / name)
    old = before.document | {"result": dataclasses.asdict(record_of(before))}
    is_rewritten = [x for x in after.stems if not x.path.is_relative_to(folder)]
    step = Step(
        document={x: old[x] for x in old if x == "result" or old[x] != after.document.get(x)},
        dropped=[key for key in after.document if key not in old],
        outputs=sorted(before.outputs),
        rows=rows,
        spans=spans,
        retyped=list(words),
        regrouped=[] if _WORDS in saved else list(_regrouped(before, after)),
        digests={x.file: x.digest for x in is_rewritten}
        | {x: file_digest(draft / x) for x in {*saved, _WORDS} if (draft / x).exists()},
    )
    (draft / place / _STEP).write_text(json.dumps(dataclasses.asdict(step)), "utf-8")


def _row_after(after: Result, row: int) -> int:
    return next(number for number, stem in enumerate(after.stems) if row in stem.origins)


def _spans(transfers: Sequence[Transfer], result: Result) -> Spans:
    wider = (Turn(x.start - FADE_SECONDS, x.end + FADE_SECONDS, 0) for x in transfers)
    rate, samples = result.record.rate, result.record.samples
    return [
        (max(0, math.floor(start * rate)), min(samples, math.ceil(end * rate)))
        for start, end, _ in timeline_of(1, wider, pause=FADE_SECONDS).turns
    ]


def _save_spans(path: Path, stem: Stem, spans: Spans, result: Result) -> None:
    shape = open_sound(stem.path).stream.channels, sum(end - start for start, end in spans)
    with contextlib.closing(WavWriter(path, result.record.rate, shape, 32, Tags())) as file:
        for blocks in in_spans(sound_of(stem, result)(), spans):
            for block in blocks:
                file.write(block)


def _regrouped(before: Result, after: Result) -> Iterator[dict[str, Any]]:
    if not (before.transcript and after.transcript):
        return
    pieces: dict[int, list[Utterance]] = {}
    for piece in after.transcript.utterances:
        pieces.setdefault(piece.origin, []).append(piece)
    usual = _first_origins(after)
    for utterance in before.transcript.utterances:
        own = pieces[utterance.origin]
        if own[1:] or usual.get(own[0].speaker, own[0].speaker) != utterance.speaker:
            yield {
                "speaker": utterance.speaker,
                "whole": dataclasses.astuple(utterance) if own[1:] else None,
                "pieces": [[x.start, x.end, x.speaker, x.text * bool(own[1:])] for x in own],
            }


def _first_origins(result: Result) -> dict[int | str, int | str]:
    stems = enumerate(result.stems)
    return {row: stem.origins[0] if stem.origins else stem.label for row, stem in stems}


def read_step(result: Result) -> Step:
    if not result.record.edits:
        raise InputError("has no edit to undo")
    try:
        return Step(**json.loads((result.folder / place_of(result) / _STEP).read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"cannot be undone, since {place_of(result)} is missing or damaged; a copy of a result "
            "needs that hidden folder too"
        ) from None


def stepped_back(draft: Path, result: Result, step: Step, tools: Tools) -> Result:
    """The result as it was before its last edit, but for what the user has changed since."""
    place = result.folder / place_of(result)
    document = {x: y for x, y in (result.document | step.document).items() if x not in step.dropped}
    then = result_in(result.folder, document)
    stems = [
        replace(stem, path=place / stem.file if spans is None else result.stems[row].path)
        for stem, row, spans in zip(then.stems, step.rows, step.spans, strict=True)
    ]
    if lost := [
        stem.path for stem in stems if stem.path.parent == place and not stem.path.is_file()
    ]:
        raise InputError(f"cannot be undone, since {lost[0]} is missing")
    restored = replace(then, stems=tuple(stems), stamps=result.stamps)
    sounds = {
        row: _with_spans_back(sound_of(stem, restored), place / f"{stem.label}.wav", spans)
        for row, (stem, spans) in enumerate(zip(stems, step.spans, strict=True))
        if spans
    }
    paths = (stem.path for stem in rewritten(restored, sounds, draft, tools.workers).stems)
    transcript = None
    if (place / _WORDS).is_file():
        transcript = read_transcript(place / _WORDS, then.labels)
    elif result.transcript and "transcript" in step.outputs:
        transcript = typed_back(_words_back(result, step), (Retyped(*x) for x in step.retyped))
    return replace(
        restored,
        stems=tuple(replace(stem, path=path) for stem, path in zip(stems, paths, strict=True)),
        transcript=transcript,
        outputs=frozenset(OUTPUT_FILES.keys() & step.outputs),
    )


def _with_spans_back(sound: Sound, saved: Path, spans: Spans) -> Sound:
    def read() -> Blocks:
        old, first = open_sound(saved).stream.read(), 0
        held = np.zeros((0, 0), np.float32)
        for block in sound():
            last = first + block.shape[1]
            for span in spans:
                start, end = max(span[0], first), min(span[1], last)
                while start < end:
                    held = held if held.size else next(old)
                    size = min(end - start, held.shape[1])
                    block[:, start - first :][:, :size] = held[:, :size]
                    held, start = held[:, size:], start + size
            yield block
            first = last

    return read


def _words_back(result: Result, step: Step) -> Transcript:
    assert result.transcript
    speakers: dict[int | str, int | str] = dict(enumerate(result.labels))  # of the new people
    speakers |= {row: old for old, row in reversed(list(enumerate(step.rows)))}
    now = {(x.start, x.end, x.speaker): x for x in result.transcript.utterances}
    instead: dict[int, list[Utterance]] = {}
    for group in step.regrouped:
        found = [now.get((start, end, who)) for start, end, who, _ in group["pieces"]]
        pieces = [piece for piece in found if piece]
        instead |= {x.origin: [replace(x, speaker=group["speaker"])] for x in pieces}
        if group["whole"] and [x.text for x in pieces] == [x[3] for x in group["pieces"]]:
            instead |= {piece.origin: [] for piece in pieces}
            instead[pieces[0].origin] = [Utterance(*group["whole"])]
    utterances = (
        piece
        for x in result.transcript.utterances
        for piece in instead.get(x.origin, [replace(x, speaker=speakers.get(x.speaker, x.speaker))])
    )
    return replace(result.transcript, utterances=tuple(utterances))


def changed_since(result: Result, step: Step) -> set[str]:
    """Of the stems, words and labels that the edit wrote, those that the user has saved since."""
    paths = {result.folder / name: digest for name, digest in step.digests.items()}
    return {x.name for x, digest in paths.items() if x.is_file() and file_digest(x) != digest}
