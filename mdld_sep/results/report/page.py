"""report.html: one result on one time line, to see, to hear and to correct."""

from pathlib import Path

from mdld_sep.core.wording import clock_time, counted, describe_moves
from mdld_sep.results.document import Result
from mdld_sep.results.record import REPORT_MIXTURE, before_name
from mdld_sep.results.report.colours import MUTED, SOURCE_COLOURS
from mdld_sep.results.report.drawings import (
    MIXTURE,
    Drawings,
    before_key,
    colour_of,
    positions_key,
    stem_key,
)
from mdld_sep.results.report.lanes import Lane, lane_data, talking_time
from mdld_sep.results.report.markup import rendered
from mdld_sep.separation.kinds import shape_of

_SCRIPTS = "player.js", "timeline.js", "editing.js", "command.js", "words.js", "keys.js"


def write_report(path: Path, result: Result, drawings: Drawings) -> None:
    record, lanes = result.record, _lanes(result, drawings)
    output = result.settings.output
    cues, names = result.transcript.cues(result.labels) if result.transcript else ([], [])
    data = {
        "seconds": result.seconds,
        "channels": 1 if output.mono or record.tracks else shape_of(result.model)[1],
        "lanes": [lane_data(lane) for lane in lanes],
        "positions": positions_key(result),
        "colours": SOURCE_COLOURS,
        "takesTurns": bool(result.turns),
        "cues": [(*cue, names[cue.source]) for cue in cues],
        "language": result.transcript and result.transcript.language,
    }
    start, end = result.settings.input.start, result.settings.input.end
    excerpt = f"{clock_time(start)} to {clock_time(start + result.seconds)}"
    page = rendered(
        "report.html",
        title=record.name,
        warnings=record.warnings,
        facts=_facts(result),
        excerpt=excerpt if start or end is not None else "",
        lanes=lanes,
        has_before=any(lane.before_file for lane in lanes),
        has_positions=bool(drawings[positions_key(result)]),
        drawings=drawings,
        data=data,
        scripts=_SCRIPTS,
    )
    path.write_text(page, "utf-8")


def _lanes(result: Result, drawings: Drawings) -> list[Lane]:
    lanes = [Lane(REPORT_MIXTURE, "Mixture", "", MUTED, MIXTURE)]
    numbers = {row: number for number, row in result.numbers.items()}
    for row, stem in enumerate(result.stems):
        details = (
            stem.position,
            describe_moves(stem.moves),
            f"{stem.energy_share:.1%} of the energy",
        )
        turns = [turn for turn in result.turns if turn.source == row]
        has_a_name = stem.named_by or stem.role.of == "track"
        has_before = before_key(stem) in drawings
        lanes.append(
            Lane(
                file=stem.file,
                title=stem.label if has_a_name else stem.label.replace("_", " ").capitalize(),
                details=" · ".join(filter(None, details)),
                colour=colour_of(stem),
                drawing=stem_key(stem),
                turns=turns,
                talk=talking_time(turns, drawings[stem_key(stem)]["envelope"], result.seconds),
                moves=stem.moves,
                number=numbers.get(row, 0),
                before_file=before_name(stem.role.index) if has_before else "",
                before_drawing=before_key(stem) if has_before else "",
            )
        )
    return lanes


def _facts(result: Result) -> list[str]:
    length, settings = result.seconds, result.settings
    minutes, seconds = divmod(round(length, 1 if length < 59 else 0), 60)
    are_tracks = bool(result.record.tracks)
    return [
        counted(result.sources, "track" if are_tracks else "source"),
        *([] if are_tracks else [result.kind.words.removeprefix("a ")]),
        counted(shape_of(result.model)[1], "channel"),
        f"{minutes:.0f} min {seconds:.0f} s" if minutes else f"{seconds:g} s",
        f"{result.record.rate / 1000:g} kHz",
        f"method {settings.method}",
    ]
