"""A separation's stems, written into a draft as a new result."""

import dataclasses
from dataclasses import dataclass, replace
from pathlib import Path

from mdld_sep.batch.naming import first_label, position_of
from mdld_sep.batch.takes import Take
from mdld_sep.core.settings import Settings
from mdld_sep.dsp.streaming import resized
from mdld_sep.recording.files.stems import Target, write_stems
from mdld_sep.recording.files.takes import Opened
from mdld_sep.recording.recording import BLOCK_SAMPLES, Recording
from mdld_sep.results.document import Result, Stem
from mdld_sep.results.editing.names import renamed
from mdld_sep.results.editing.sound import scratch_path
from mdld_sep.results.identity import seal_of
from mdld_sep.results.model_file import document_of
from mdld_sep.results.private import without_folders
from mdld_sep.results.record import Output, Record
from mdld_sep.separation.outputs.moves import moves_of
from mdld_sep.separation.outputs.names import labels_of
from mdld_sep.separation.outputs.turns import final_turns
from mdld_sep.separation.passes import Activity, Found, Stems, audio_of
from mdld_sep.separation.pipeline import stored_model


@dataclass(frozen=True, eq=False)
class Made:
    """A separation whose stems are yet to be read."""

    take: Take
    opened: Opened
    recording: Recording
    found: Found
    stems: Stems
    settings: Settings


def planned_result(
    folder: Path, draft: Path, made: Made, outputs: frozenset[Output], as_given: Settings
) -> Result:
    """All that is known of it before any sound is written."""
    take, opened, found, roles = made.take, made.opened, made.found, made.stems.roles
    container = made.settings.output.format
    stems = [
        Stem(
            file=f"{first_label(role, roles, opened)}.{container}",
            path=scratch_path(draft, container),
            role=role,
            position=without_folders(position_of(role, found.model, opened), take.names),
        )
        for role in roles
    ]
    labels = {row: label for row, label in enumerate(labels_of(found, roles)) if label}
    document = document_of(stored_model(found, made.settings), as_given)
    record = Record(
        name=take.label.name,
        place=take.place,
        content=take.content,
        files={},
        energy_shares=[],
        gain=1,
        warnings=[],
        seal=seal_of(document),
        inputs=[
            {"name": each.files[0]}
            | dataclasses.asdict(placement)
            | ({"track": each.track} if each.track else {})
            | ({"continued_in": list(each.files[1:])} if each.files[1:] else {})
            for each, placement in zip(opened.inputs, opened.placements, strict=False)
        ],
        labels=list(found.timeline.names) if found.timeline else [],
        uses=[] if found.uses is None else found.uses.tolist(),
        segmentation=found.segmentation,
        rate=made.recording.rate,
        samples=made.recording.samples,
    )
    named = renamed(stems, labels, "turns", outputs)
    return Result(folder, document, record, named, turns=(), outputs=outputs)


def with_sound(result: Result, made: Made, target: Target) -> Result:
    """Run pass 2 into the stems' paths. A track keeps its own file's tags."""
    roles, paths = made.stems.roles, [stem.path for stem in result.stems]
    activity: list[Activity] = []
    blocks = resized(audio_of(made.stems.segments, activity), BLOCK_SAMPLES)
    targets = [
        replace(target, tags=made.opened.channels[x.index].own_tags) if x.of == "track" else target
        for x in roles
    ]
    shares, digests, gain = write_stems(blocks, paths, made.recording.samples, targets)
    stems = tuple(
        replace(
            stem,
            energy_share=float(share),
            digest=digest,
            moves=tuple(moves_of(activity, stem.role)) if stem.role.of == "source" else (),
        )
        for stem, share, digest in zip(result.stems, shares, digests, strict=True)
    )
    timeline = final_turns(made.found, activity, roles, result.seconds, made.settings)
    record = replace(
        result.record,
        gain=gain,
        has_fine_turns=bool(result.outputs),
        talking_seconds=timeline.talking_seconds() if timeline else [],
    )
    return replace(result, record=record, stems=stems, turns=timeline.turns if timeline else ())
