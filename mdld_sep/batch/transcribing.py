"""--transcribe: a step of its own after the stems are published, so that it cannot lose them."""

import contextlib
import dataclasses
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from mdld_sep.audio.reading import open_stream
from mdld_sep.batch.outcome import Progress
from mdld_sep.errors import InputError, note
from mdld_sep.passes import Role
from mdld_sep.results.model_file import document_text
from mdld_sep.results.publishing import check_free, publishing
from mdld_sep.results.record import (
    MODEL,
    REPORT,
    TRANSCRIPTS,
    Record,
    model_document,
    with_files,
)
from mdld_sep.settings.schema import TranscriptSettings
from mdld_sep.timeline.turns import Turn
from mdld_sep.transcript import formats
from mdld_sep.transcript.models import prepare
from mdld_sep.transcript.recognising import Transcript, recognise
from mdld_sep.words import listed

_WORDLESS_SECONDS = 3  # of turns, from which it is worth saying that they gave no words


def earlier_transcript(
    folder: Path, record: Record, roles: Sequence[Role], settings: TranscriptSettings
) -> Transcript | None:
    """That of the result in `folder`, for the `roles` that a correction gives its stems."""
    made_by = model_document(folder).get("settings", {}).get("transcript")
    stored = folder / TRANSCRIPTS["json"]
    if stored.name not in record.files or made_by != dataclasses.asdict(settings):
        return None
    found = formats.from_json(stored.read_bytes(), _names(record)) if stored.is_file() else None
    if not found:
        return None
    rows = {person: row for row, role in enumerate(roles) for person in role.people}
    moved = {row: rows[x[-1][0]] for row, x in enumerate(record.roles) if x[-1]}
    cues = [cue._replace(source=moved.get(cue.source, cue.source)) for cue in found.cues]
    return dataclasses.replace(found, cues=sorted(cues))


def write_transcript(draft: Path, record: Record, transcript: Transcript, seconds: float) -> None:
    """Into any report that is there too."""
    names, cues = _names(record), transcript.cues
    texts = {
        "txt": formats.as_text(cues, names),
        "srt": formats.as_srt(cues, names, seconds),
        "vtt": formats.as_vtt(cues, names, seconds),
        "json": formats.as_json(transcript, names),
    }
    for kind, text in texts.items():
        (draft / TRANSCRIPTS[kind]).write_text(text, "utf-8", "replace", newline="")
    if (draft / REPORT).exists():
        from mdld_sep.report.page import add_transcript  # noqa: PLC0415 - slow to import

        add_transcript(draft / REPORT, cues, transcript.language)


def transcribe_result(
    folder: Path,
    record: Record,
    settings: TranscriptSettings,
    seconds: float,
    threads: int,
    progress: Progress,
) -> Record:
    """Publish the result again with a transcript. It needs the result's lock."""
    transcript = _recognised(folder, record, settings, threads, progress)
    check_free(folder, TRANSCRIPTS.values())
    with publishing(folder) as draft:
        for name in record.files:
            _link_or_copy(folder / name, draft / name)
        write_transcript(draft, record, transcript, seconds)
        longer = with_files(record, draft)
        document = model_document(folder) | {"result": dataclasses.asdict(longer)}
        (draft / MODEL).write_text(document_text(document), "utf-8")
    return longer


def _recognised(
    folder: Path, record: Record, settings: TranscriptSettings, threads: int, progress: Progress
) -> Transcript:
    turns = [Turn(start, end, int(row)) for start, end, row in record.turns]
    try:
        stems = [open_stream(folder / name) for name in record.stems]
        model = prepare(settings, note)
        transcript = recognise(stems, turns, model, settings.language, threads, progress)
    except InputError as error:
        raise InputError(
            f"{error}; the stems are whole in {folder}, and the same command goes on from them"
        ) from None
    talk = enumerate(zip(_names(record), record.talking_seconds, strict=False))
    heard = {cue.source for cue in transcript.cues}
    if wordless := [x for row, (x, time) in talk if time > _WORDLESS_SECONDS and row not in heard]:
        note(f"no words were recognised in the turns of {listed(wordless)}")
    return transcript


def _names(record: Record) -> list[str]:
    return [Path(name).stem for name in record.stems]


def _link_or_copy(source: Path, copy: Path) -> None:
    """The report is about to change, so it is copied."""
    if source.name != REPORT:
        with contextlib.suppress(OSError):  # not every disk has links
            os.link(source, copy)
            return
    shutil.copy2(source, copy)
