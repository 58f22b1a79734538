"""A result as `separate` and `edit` print it."""

from pathlib import Path
from typing import TYPE_CHECKING

from mdld_sep.cli.output import say, say_table
from mdld_sep.core.wording import describe_moves, duration

if TYPE_CHECKING:
    from mdld_sep.results.document import Result


def show_result(result: "Result", folder: Path, remark: str = "") -> None:
    """Its stems as a table, and where its other files are. `folder` is as the user knows it."""
    from mdld_sep.results import record as names

    cells = [
        [
            stem.file,
            "; ".join(filter(None, [stem.position, describe_moves(stem.moves)])),
            f"{stem.energy_share:.1%}",
        ]
        for stem in result.stems
    ]
    # A report has turns of a panned band too, but nobody talks in it.
    may_talk = "turns" in result.outputs or not result.kind.has_directions
    talks = result.record.talking_seconds if may_talk else []
    for row, stem, seconds in zip(cells, result.stems, talks, strict=False):
        row.append(duration(seconds) if stem.role.people else "")
    say_table([["file", "position", "energy", *(["talks"] if talks else [])], *cells], 2)
    if remark:
        say(f"  {remark}")
    if "turns" in result.outputs:
        say(f"  Who spoke when: {folder / names.RTTM}, and {names.LABELS} for Audacity")
    if "transcript" in result.outputs:
        say(f"  Who said what: {folder / names.TRANSCRIPTS['txt']}, and .srt, .vtt and .json")
    if exported := [name for output, name in names.EXPORTS.items() if output in result.outputs]:
        say(f"  Exported: {', '.join(str(folder / name) for name in exported)}")
    if "mixdown" in result.outputs:
        level = ", at {lufs:.1f} LUFS with true peaks at {true_peak_db:.1f} dB"
        reached = result.record.mixdown
        say(f"  Mix: {folder / result.mix_file}{level.format(**reached) if reached else ''}")
        say(f"  To edit: {names.REAPER_PROJECT} for Reaper, or {names.AUDACITY_LIST} for Audacity")
    if "report" in result.outputs:
        say(f"  Report: {folder / names.REPORT}")
