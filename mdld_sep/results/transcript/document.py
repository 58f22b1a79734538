"""transcript.json, where the words live. Whatever the user has put in it is kept."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_MODEL_BYTES
from mdld_sep.core.text import read_text
from mdld_sep.core.timeline.reading import label_key
from mdld_sep.results.transcript.cues import Cue, Word


@dataclass(frozen=True)
class Utterance:
    """One of the file's `segments`: a sentence, or a part of a long one."""

    start: float
    end: float
    speaker: int | str  # an index into the stems, or a name that the user gave and no stem has
    text: str
    more: dict[str, Any] = field(default_factory=dict)  # `words`, and any keys of the user's
    origin: int = field(default=-1, compare=False)  # its place in the file, before this edit

    @property
    def plain_text(self) -> str:
        return " ".join(self.text.split())

    @property
    def words(self) -> list[dict[str, Any]]:
        """Those that have their times. `text` is believed over them."""
        words = self.more.get("words")
        return [word for word in words if _is_timed(word)] if isinstance(words, list) else []


@dataclass(frozen=True)
class Transcript:
    utterances: tuple[Utterance, ...]
    language: str  # the one that is spoken most
    more: dict[str, Any] = field(default_factory=dict)

    def with_speakers(self, speakers: Mapping[int, int]) -> "Transcript":
        """After the stems have changed their places."""
        moved = (
            each if isinstance(each.speaker, str) else replace(each, speaker=speakers[each.speaker])
            for each in self.utterances
        )
        return replace(self, utterances=tuple(moved))

    def cues(self, labels: Sequence[str]) -> tuple[list[Cue], list[str]]:
        """In the order of their starts; and `labels`, followed by any speakers with no stem."""
        strangers = (x.speaker for x in self.utterances if isinstance(x.speaker, str))
        names = [*labels, *dict.fromkeys(strangers)]
        cues = []
        for each in self.utterances:
            source = names.index(each.speaker) if isinstance(each.speaker, str) else each.speaker
            if text := each.plain_text:
                cues.append(Cue(each.start, each.end, source, text))
        return sorted(cues), names


def utterance_of(words: Sequence[Word], speaker: int) -> Utterance:
    timed: list[dict[str, Any]] = [
        {"word": word.text.strip(), "start": round(word.start, 3), "end": round(word.end, 3)}
        | {"score": round(word.score, 3)}
        for word in words
    ]
    text = " ".join("".join(word.text for word in words).split())
    return Utterance(timed[0]["start"], timed[-1]["end"], speaker, text, {"words": timed})


def transcript_text(transcript: Transcript, labels: Sequence[str]) -> str:
    """A segment's words stand on one line, so that its text is easy to find and to correct."""
    segments = []
    for each in transcript.utterances:
        speaker = each.speaker if isinstance(each.speaker, str) else labels[each.speaker]
        fields = {"start": each.start, "end": each.end, "speaker": speaker, "text": each.text}
        lines = ",\n".join(_line(key, x, 6) for key, x in (fields | each.more).items())
        segments.append(f"\n    {{\n{lines}\n    }}")
    others = {"language": transcript.language} | transcript.more
    lines = ",\n".join(_line(key, value, 2) for key, value in others.items())
    return f'{{\n  "segments": [{",".join(segments)}\n  ],\n{lines}\n}}\n'


def _line(key: str, value: object, indent: int) -> str:
    return " " * indent + json.dumps({key: value}, ensure_ascii=False)[1:-1]


def read_transcript(path: Path, labels: Sequence[str]) -> Transcript:
    text = read_text(path, MAX_MODEL_BYTES, has_names=True)
    with naming(path):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is no longer valid JSON ({error}); mend it") from None
        if not isinstance(document, dict) or not isinstance(document.get("segments"), list):
            raise InputError("has no list of segments; mend it")
        rows = {label_key(label): row for row, label in enumerate(labels)}
        segments = enumerate(document.pop("segments"))
        utterances = tuple(_utterance(fields, place, rows) for place, fields in segments)
        return Transcript(utterances, str(document.pop("language", "")), document)


def _utterance(fields: Any, place: int, rows: dict[str, int]) -> Utterance:
    texts = [fields.get(key) for key in ("speaker", "text")] if _is_timed(fields) else [None]
    if not all(isinstance(each, str) for each in texts):
        raise InputError(
            f"segment {place + 1} needs a start and a later end in seconds, a speaker and a text"
        )
    start, end, speaker, text = (fields.pop(key) for key in ("start", "end", "speaker", "text"))
    return Utterance(start, end, rows.get(label_key(speaker), speaker), text, fields, place)


def _is_timed(fields: Any) -> bool:
    if not isinstance(fields, dict):
        return False
    times = [fields.get("start"), fields.get("end")]
    are_numbers = all(type(time) in (int, float) for time in times)
    return are_numbers and 0 <= fields["start"] <= fields["end"] < math.inf
