"""One change from the editor, and the `Edit` that it asks of the result as it is by then.

A change states what it replaces. If that is no longer there, somebody else came first, and it is
refused. People are rows of the stems; the row after the last person's is a new person.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated

import msgspec
from msgspec import Meta

from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_SOURCES
from mdld_sep.core.timeline.formats import Labelled
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.core.wording import clock_time
from mdld_sep.results.document import Result
from mdld_sep.results.editing.names import safe_name, usual_label
from mdld_sep.results.editing.request import Edit, Retyped
from mdld_sep.results.locking import name_key
from mdld_sep.results.record import Output

Row = Annotated[int, Meta(ge=0, le=MAX_SOURCES + 3)]
Time = Annotated[float, Meta(ge=0, le=1e7)]
Name = Annotated[str, Meta(max_length=200)]
Text = Annotated[str, Meta(max_length=5000)]
_ROUNDING_SECONDS = 0.002
_MEANWHILE = "was changed meanwhile, in another tab or by a command"


class Span(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    start: Time
    end: Time
    row: Row
    is_new: bool = False  # whether the row is a new person's


class Words(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    start: Time
    end: Time
    old: Text | None  # None for a sentence that is added
    text: Text
    row: Row | None = None  # its speaker, if that is to change


class Naming(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    row: Row
    old: Name
    name: Name  # empty to have none


class Change(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    people: Row = 0  # how many there were, since a join moves the rows
    remove: tuple[Span, ...] = ()  # stretches of turns
    add: tuple[Span, ...] = ()
    words: tuple[Words, ...] = ()
    names: tuple[Naming, ...] = ()
    join: tuple[Row, ...] = ()
    outputs: frozenset[Output] = frozenset()
    undo: bool = False


def edit_for(change: Change, result: Result) -> Edit:
    rows = [x.row for x in (*change.remove, *change.add)]
    rows += [*(x.row for x in change.names), *change.join]
    rows += [x.row for x in change.words if x.row is not None]
    if rows and (change.people != result.people or max(rows) > len(result.stems)):
        raise InputError(f"the list of people {_MEANWHILE}")
    if change.join and not (len(set(change.join)) > 1 and max(change.join) < result.people):
        raise InputError("a join needs two people or more")
    return Edit(
        words=tuple(_retyped(change.words, result)),
        turns=_turns(change, result) if change.remove or change.add else (),
        join=[sorted(set(change.join))] if change.join else (),
        names=_names(change.names, result),
        outputs=change.outputs,
    )


def _retyped(changes: Sequence[Words], result: Result) -> Iterator[Retyped]:
    if changes and not result.transcript:
        raise InputError("has no transcript to put words in")
    utterances = result.transcript.utterances if result.transcript else ()
    there = {(x.start, x.end, x.plain_text) for x in utterances}
    for each in changes:
        text = " ".join(each.text.split())
        is_done = (each.start, each.end, text) in there and each.old != text
        if each.row is not None and each.row >= len(result.stems):
            raise InputError(f"the list of people {_MEANWHILE}")
        if each.old is None and (each.row is None or each.end < each.start):
            raise InputError("a new sentence needs a speaker, and an end after its start")
        if each.old is not None and not is_done and (each.start, each.end, each.old) not in there:
            raise InputError(
                f"the sentence at {clock_time(each.start)} {_MEANWHILE}. Yours was: {text}"
            )
        if not is_done:
            yield Retyped(each.start, each.end, each.old, text, each.row)


def _turns(change: Change, result: Result) -> list[Labelled]:
    turns = list(result.turns)
    for span in change.remove:
        own = timeline_of(1, (x._replace(source=0) for x in turns if x.source == span.row), 0.01)
        start, end = span.start + _ROUNDING_SECONDS, span.end - _ROUNDING_SECONDS
        if not any(x.start <= start and end <= x.end for x in own.turns):
            raise InputError(f"the turn at {clock_time(span.start)} {_MEANWHILE}")
        turns = [piece for turn in turns for piece in _without(turn, span)]
    labels = [Labelled(x.start, x.end, result.labels[x.source]) for x in turns]
    for span in change.add:
        if span.end <= span.start or not (span.is_new or span.row < len(result.stems)):
            raise InputError("a turn needs a speaker, and an end after its start")
        label = _unused_label(result) if span.is_new else result.labels[span.row]
        labels.append(Labelled(span.start, span.end, label))
    if not labels:
        raise InputError("its last turn cannot be deleted")
    return labels


def _without(turn: Turn, span: Span) -> list[Turn]:
    if turn.source != span.row or turn.end <= span.start or span.end <= turn.start:
        return [turn]
    pieces = turn._replace(end=span.start), turn._replace(start=span.end)
    return [piece for piece in pieces if piece.end - piece.start > _ROUNDING_SECONDS]


def _unused_label(result: Result) -> str:
    first = max(result.sources, result.stems[result.people - 1].role.index + 1)
    labels = map(usual_label, range(first, first + len(result.stems) + 1))
    return next(label for label in labels if label not in result.labels)


def _names(namings: Sequence[Naming], result: Result) -> list[str]:
    names = [""] * result.people if namings else []
    for each in namings:
        if each.row >= result.people:
            raise InputError("only people have names")
        stem = result.stems[each.row]
        old, new = (safe_name(x) or usual_label(stem.role.index) for x in (each.old, each.name))
        if stem.label not in (old, new):
            raise InputError(f"the name {old} {_MEANWHILE}. Yours was: {new}")
        if any(name_key(x.label) == name_key(new) for x in result.stems if x is not stem):
            raise InputError(f"another file is named {new}; join them if they are one person")
        names[each.row] = new
    return names
