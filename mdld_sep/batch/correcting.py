"""Going on from a current result, whose stems are only added up and renamed."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdld_sep.arrays import Blocks
from mdld_sep.audio.reading import open_sound
from mdld_sep.blocks.recording import BLOCK_SAMPLES
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import note
from mdld_sep.kinds import kind_of, unjoined
from mdld_sep.outputs.pooling import as_groups
from mdld_sep.passes import Found, Role, Stems, segments_of
from mdld_sep.results import identity
from mdld_sep.results.model_file import load_model
from mdld_sep.results.record import MODEL, Record, is_whole, read_record
from mdld_sep.room.model import RoomModel
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.timeline.turns import Turn, timeline_of


@dataclass(frozen=True, eq=False)
class Correction:
    found: Found  # as the earlier run left it, with its final timeline
    stems: Stems
    record: Record
    unchanged: list[Path]  # the earlier stems in order, if they only get other names
    moves: dict[int, list[float]]  # by the first of each earlier stem's people


def correction_of(
    folder: Path, content: str, basis: str, settings: Settings, needs_turns: bool
) -> Correction | None:
    """None unless the result in `folder` is of this audio, and differs just by joins and names."""
    record = read_record(folder)
    if not record or (record.content, record.basis) != (content, basis):
        return None
    if not is_whole(folder, record, record.stems) or identity.was_edited(folder, record):
        return None
    if needs_turns and not record.has_fine_turns:
        return None
    try:
        roles = tuple(Role(of, index, tuple(x), tuple(y)) for of, index, x, y in record.roles)
        found = _found(folder, record, roles)
    except (TypeError, ValueError, IndexError):  # someone has edited the record
        return None
    rows = _rows_to_add(roles, settings)
    if rows is None or not _add_up_as_a_run_would(found, roles, rows, settings):
        note("this needs the sources as they were before any join, so it is separated again")
        return None
    paths = [folder / name for name in record.stems]
    stems = Stems(
        roles, open_sound(paths[0]).stream.channels, segments_of(_read(paths, record.gain))
    )
    moves = {role.people[0]: x for role, x in zip(roles, record.moves, strict=True) if role.people}
    if any(len(group) > 1 for group in rows):
        return Correction(found, as_groups(stems, rows), record, [], moves)
    return Correction(found, stems, record, paths, moves)


def _found(folder: Path, record: Record, roles: tuple[Role, ...]) -> Found:
    model, people = unjoined(load_model(folder / MODEL))[0], sum(len(x.people) for x in roles)
    turns = (Turn(start, end, roles[int(row)].people[0]) for start, end, row in record.turns)
    timeline = replace(timeline_of(people, turns), names=tuple(record.labels))
    uses = np.array(record.uses, bool) if record.uses else None
    return Found(model, timeline=timeline if record.talking_seconds else None, uses=uses)


def _rows_to_add(roles: tuple[Role, ...], settings: Settings) -> list[list[int]] | None:
    """For each source that is wanted, the stems that make it. None if one must be split."""
    groups = joined_groups(settings.output.join, sum(len(role.people) for role in roles))
    if settings.output.only or settings.output.debleed:  # then no stem can change
        stand = all(sorted(x.people) == groups[x.index] for x in roles if x.of == "source")
        return [] if stand else None
    rows = [[n for n, x in enumerate(roles) if set(x.people) & set(group)] for group in groups]
    return rows if sum(map(len, rows)) == sum(role.of == "source" for role in roles) else None


def _add_up_as_a_run_would(
    found: Found, roles: tuple[Role, ...], rows: list[list[int]], settings: Settings
) -> bool:
    """Not from a lossy format; nor mono stems from two microphones, since a person is at one."""
    added = [[x for row in group for x in roles[row].members] for group in rows if len(group) > 1]
    if added and settings.output.format in ("mp3", "ogg"):
        return False
    microphones = kind_of(found.model).mono_gains(found.model).argmax(axis=1)
    by_microphone = (
        settings.output.mono and isinstance(found.model, RoomModel) and found.uses is None
    )
    return not by_microphone or all(len(set(microphones[group])) == 1 for group in added)


def _read(paths: list[Path], gain: float) -> Blocks:
    streams = (resized(open_sound(path).stream.read(), BLOCK_SAMPLES) for path in paths)
    for blocks in zip(*streams, strict=True):
        yield np.array(blocks, np.float32) / np.float32(gain)
