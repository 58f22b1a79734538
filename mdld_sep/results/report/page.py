"""One result on one time line: report.html, which is to share, and the editor's page."""

from collections.abc import Container
from pathlib import Path

from mdld_sep.core.wording import clock_time, counted, describe_moves
from mdld_sep.results.document import Result
from mdld_sep.results.record import REPORT_AUDIO, REPORT_MIXTURE, Output, before_name
from mdld_sep.results.report.colours import MUTED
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
from mdld_sep.results.report.sentences import sentence_data
from mdld_sep.separation.kinds import shape_of

_SCRIPTS = "player.js", "timeline.js", "words.js", "keys.js"
_EDITOR_SCRIPTS = "saving.js", "editing.js", "typing.js"
_OFFERS: dict[Output, str] = {
    "turns": "Find the turns",
    "mixdown": "Make the mix",
    "report": "Make a page to share",
    "docx": "Word",
    "textgrid": "Praat",
    "eaf": "ELAN",
    "csv": "CSV",
}


def write_report(path: Path, result: Result, drawings: Drawings) -> None:
    lanes = _lanes(result, drawings, {REPORT_MIXTURE, *_befores_in(result, drawings)})
    values = _values(result, lanes, drawings) | {"data": _data(result, lanes), "scripts": _SCRIPTS}
    path.write_text(rendered("report.html", **values), "utf-8")


def editor_page(result: Result, data: dict[str, object], nonce: str) -> str:
    """It asks for its drawings later, since they may take long."""
    values = _values(result, _lanes(result, {}, result.stamps), {})
    values |= {"data": data, "scripts": _SCRIPTS + _EDITOR_SCRIPTS, "nonce": nonce}
    return rendered("report.html", **values, is_editor=True, files="files/")


def editor_data(result: Result) -> dict[str, object]:
    lanes = _lanes(result, {}, result.stamps)
    return _data(result, lanes) | {
        "isEditor": True,
        "edits": result.record.edits,
        "hasTurns": result.record.has_fine_turns,
        "lanesHtml": rendered("lanes.html", lanes=lanes, is_editor=True, files="files/"),
        "outputs": _outputs(result),
    }


def _outputs(result: Result) -> list[dict[str, str]]:
    """The files to fetch, and then what can be added."""
    others = (x for x in result.stamps if x not in result.record.stems)
    files = [{"file": name} for name in sorted(others) if not REPORT_AUDIO.fullmatch(name)]
    lacking = (x for x in _OFFERS if x not in result.outputs and (result.transcript or x != "docx"))
    return [*({"name": name, "title": _OFFERS[name]} for name in lacking), *files]


def _is_talk(result: Result) -> bool:
    return "turns" in result.outputs or not result.kind.has_directions


def _values(result: Result, lanes: list[Lane], drawings: Drawings) -> dict[str, object]:
    start, end = result.settings.input.start, result.settings.input.end
    excerpt = f"{clock_time(start)} to {clock_time(start + result.seconds)}"
    return {
        "title": result.record.name,
        "warnings": result.record.warnings,
        "facts": _facts(result),
        "excerpt": excerpt if start or end is not None else "",
        "noun": "speaker" if _is_talk(result) else "source",
        "lanes": lanes,
        "has_before": any(lane.before_file for lane in lanes),
        "has_positions": bool(drawings.get(positions_key(result))),
        "drawings": drawings,
    }


def _data(result: Result, lanes: list[Lane]) -> dict[str, object]:
    """What the scripts know."""
    is_mono = result.settings.output.mono or result.record.tracks
    utterances = result.transcript.utterances if result.transcript else ()
    return {
        "seconds": result.seconds,
        "channels": 1 if is_mono else shape_of(result.model)[1],
        "lanes": [lane_data(lane) for lane in lanes],
        "positions": positions_key(result),
        "hasWords": bool(result.transcript),
        "cues": [sentence_data(x) for x in utterances if x.plain_text],
        "language": result.transcript and result.transcript.language,
    }


def _befores_in(result: Result, drawings: Drawings) -> list[str]:
    return [before_name(x.role.index) for x in result.stems if before_key(x) in drawings]


def _lanes(result: Result, drawings: Drawings, files: Container[str]) -> list[Lane]:
    """Of the report's own copies of the input, it plays those that are among the `files`."""
    whole, noun = ("Recording", "Speaker") if _is_talk(result) else ("Mixture", "Source")
    lanes = [Lane(REPORT_MIXTURE if REPORT_MIXTURE in files else "", whole, "", MUTED, MIXTURE)]
    numbers = {row: number for number, row in result.numbers.items()}
    for row, stem in enumerate(result.stems):
        details = (
            stem.position,
            describe_moves(stem.moves),
            f"{stem.energy_share:.1%} of the energy",
        )
        turns = [turn for turn in result.turns if turn.source == row]
        name = stem.label if stem.named_by or stem.role.of == "track" else ""
        usual = f"{noun} {stem.role.index + 1}" if stem.is_person else stem.label.capitalize()
        has_before = before_key(stem) and before_name(stem.role.index) in files
        peaks = drawings.get(stem_key(stem), {}).get("envelope")
        lanes.append(
            Lane(
                file=stem.file,
                title=name or usual,
                name=name,
                usual_title=usual,
                details=" · ".join(filter(None, details)),
                colour=colour_of(stem),
                drawing=stem_key(stem),
                turns=turns,
                talk=talking_time(turns, peaks, result.seconds) if peaks else "",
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
        counted(
            result.sources, "track" if are_tracks else "speaker" if _is_talk(result) else "source"
        ),
        *([] if are_tracks else [result.kind.words.removeprefix("a ")]),
        counted(shape_of(result.model)[1], "channel"),
        f"{minutes:.0f} min {seconds:.0f} s" if minutes else f"{seconds:g} s",
        f"{result.record.rate / 1000:g} kHz",
        *([] if _is_talk(result) else [f"method {settings.method}"]),
    ]
