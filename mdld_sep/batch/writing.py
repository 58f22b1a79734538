"""The files of one result, written into its draft folder."""

import dataclasses
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.audio.reading import open_stream
from mdld_sep.audio.stems import Target, write_stems
from mdld_sep.audio.takes import Opened
from mdld_sep.batch.correcting import Correction
from mdld_sep.batch.naming import position_of, stem_names
from mdld_sep.batch.takes import Take
from mdld_sep.blocks.recording import BLOCK_SAMPLES, Recording
from mdld_sep.blocks.streaming import resized
from mdld_sep.blocks.workers import Workers
from mdld_sep.errors import Note
from mdld_sep.networks.loading import networks_for
from mdld_sep.outputs.timeline import best_timeline, by_output, given_names, moves_of
from mdld_sep.passes import Activity, Found, Role, Stems, audio_of
from mdld_sep.pipeline import stored_model
from mdld_sep.results import identity
from mdld_sep.results.links import Links
from mdld_sep.results.record import (
    AUDACITY_LIST,
    LABELS,
    MIXDOWN,
    MODEL,
    REAPER_PROJECT,
    REPORT,
    REPORT_MIXTURE,
    RTTM,
    TRANSCRIPTS,
    Record,
    before_name,
    with_files,
)
from mdld_sep.results.turn_files import write_turns
from mdld_sep.settings import Settings
from mdld_sep.timeline.turns import Turn
from mdld_sep.voices.known import names_by_voice
from mdld_sep.voices.splitting import Voice

Written: TypeAlias = tuple[Floats, float, list[Activity]]  # shares of the energy; the gain


@dataclass(frozen=True, eq=False)
class Made:
    """A separation whose stems are yet to be read."""

    take: Take
    opened: Opened
    recording: Recording
    found: Found
    stems: Stems
    settings: Settings
    report: bool
    correction: Correction | None = None
    by_voice: tuple[str, ...] = ()  # each output's name or "", once they are written

    @property
    def names(self) -> list[str]:
        given = given_names(self.found, self.stems.roles, self.settings, self.by_voice)
        reserved = [Path(MIXDOWN).stem] * self.settings.output.mixdown
        return stem_names(self.stems.roles, given, self.opened, reserved)

    @property
    def stem_files(self) -> list[str]:
        return [f"{name}.{self.settings.output.format}" for name in self.names]


def file_names(made: Made) -> list[str]:
    before = [before_name(role.index) for role in made.stems.roles if role.of == "track"]
    extras = [REPORT, REPORT_MIXTURE, *before] * made.report
    output = made.settings.output
    extras += [RTTM, LABELS] * output.turns + [*TRANSCRIPTS.values()] * output.transcribe
    extras += [MIXDOWN, REAPER_PROJECT, AUDACITY_LIST] * output.mixdown
    return [*made.stem_files, MODEL, *extras]


def needs_turns(settings: Settings, report: bool) -> bool:
    return settings.output.turns or settings.output.mixdown or report


def named_by_voice(draft: Path, made: Made, known: Mapping[str, Voice], workers: Workers) -> Made:
    """Rename the stems that are in `draft`."""
    paths, networks = [draft / name for name in made.stem_files], networks_for(made.settings)
    streams = (open_stream(path) for path in paths)
    by_voice = names_by_voice(streams, made.stems.roles, known, networks, workers)
    named = dataclasses.replace(made, by_voice=tuple(by_voice))
    # One's new name may be another's old one.
    aside = [path.rename(draft / f".{number}") for number, path in enumerate(paths)]
    for path, name in zip(aside, named.stem_files, strict=True):
        path.rename(draft / name)
    return named


def write_turns_and_record(
    draft: Path, made: Made, written: Written, digests: tuple[str, str], warnings: list[str]
) -> tuple[Record, list[Turn]]:
    """`digests` are the recipe and its basis."""
    take, opened, roles, found = made.take, made.opened, made.stems.roles, made.found
    paths, samples = [draft / name for name in made.stem_files], made.recording.samples
    shares, gain, activity = written
    whole = best_timeline(found, activity, samples / made.recording.rate, made.settings)
    timeline = by_output(whole, roles) if whole else None
    turns = list(timeline.turns) if timeline else []
    if made.settings.output.turns:
        write_turns(draft, take.label.stem, made.names, turns)
    sources = [x.name for x, role in zip(paths, roles, strict=True) if role.of == "source"]
    is_named = any(given_names(found, roles, made.settings, made.by_voice))
    earlier = made.correction and made.correction.record
    record = Record(
        name=take.label.name,
        place=take.place,
        content=take.content,
        files={},
        energy_shares=shares.tolist(),
        gain=gain,
        warnings=[each for each in warnings if not isinstance(each, Note)],
        recipe=digests[0],
        seal=identity.seal_of(stored_model(found, made.settings)),
        tracks=[x.name for x, role in zip(paths, roles, strict=True) if role.of == "track"],
        positions=[position_of(role, found.model, opened) for role in roles],
        moves=[_moves(role, activity, made.correction) for role in roles],
        inputs=[
            {"name": each.files[0]}
            | dataclasses.asdict(placement)
            | ({"track": each.track} if each.track else {})
            | ({"continued_in": list(each.files[1:])} if each.files[1:] else {})
            for each, placement in zip(opened.inputs, opened.placements, strict=False)
        ],
        named=sources * is_named,
        talking_seconds=timeline.talking_seconds() if timeline else [],
        basis=digests[1],
        roles=[list(dataclasses.astuple(role)) for role in roles],
        turns=[list(turn) for turn in turns],
        has_fine_turns=earlier.has_fine_turns
        if earlier
        else needs_turns(made.settings, made.report),
        labels=list(whole.names) if whole else [],
        uses=[] if found.uses is None else found.uses.tolist(),
    )
    return with_files(record, draft), turns


def _moves(role: Role, activity: list[Activity], correction: Correction | None) -> list[float]:
    if role.of != "source":
        return []
    if correction:
        return sorted(x for person in role.people for x in correction.moves.get(person, []))
    return moves_of(activity, role)


def write_report(
    draft: Path, made: Made, written: tuple[Record, list[Turn]], links: Links, workers: Workers
) -> None:
    from mdld_sep.report import page, pictures  # noqa: PLC0415 - slow to import

    (record, turns), settings = written, made.settings
    points = pictures.modelled_points(made.found, made.recording, settings, workers)
    model = stored_model(made.found, settings)
    contents = page.Contents(record, made.stems.roles, turns, model, points, settings, links)
    page.write_report(draft, made.recording, contents)


def write_outputs(draft: Path, made: Made, target: Target) -> Written:
    """A track keeps its own file's tags."""
    paths = [draft / name for name in made.stem_files]
    stems, opened, samples, earlier = (
        made.stems,
        made.opened,
        made.recording.samples,
        made.correction,
    )
    if earlier and earlier.unchanged:
        for old, new in zip(earlier.unchanged, paths, strict=True):
            shutil.copy2(old, new)
        return np.array(earlier.record.energy_shares), earlier.record.gain, []
    activity: list[Activity] = []
    blocks = resized(audio_of(stems.segments, activity), BLOCK_SAMPLES)
    targets = [
        dataclasses.replace(target, tags=opened.channels[role.index].own_tags)
        if role.of == "track"
        else target
        for role in stems.roles
    ]
    return *write_stems(blocks, paths, samples, targets), activity
