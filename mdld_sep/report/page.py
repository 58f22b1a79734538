"""report.html: one result on one time line, to see, to hear and to correct."""

import base64
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.audio.reading import open_sound
from mdld_sep.audio.stems import MOST_CODED_CHANNELS, Target, gain_to_fit, write_file
from mdld_sep.audio.tags import Tags
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.streaming import stretch
from mdld_sep.directional.points import Points
from mdld_sep.kinds import Model, kind_of
from mdld_sep.mono.model import MonoModel
from mdld_sep.passes import Role
from mdld_sep.report.colours import MUTED, SOURCE_COLOURS, source_colour
from mdld_sep.report.lanes import Lane, envelope, lane_data, lane_markup
from mdld_sep.report.markup import asset, link, notices, page, script_value, text
from mdld_sep.report.pictures import draw_picture
from mdld_sep.report.spectrogram import spectrogram, to_jpeg
from mdld_sep.results.links import Links
from mdld_sep.results.record import REPORT, REPORT_MIXTURE, Record, before_name
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.timeline.turns import Turn
from mdld_sep.transcript.cues import Cue
from mdld_sep.words import clock_time, counted, describe_moves

_PLOT_INCHES = {"wide": 8.0, "narrow": 4.2}
_SCRIPTS = "player.js", "timeline.js", "editing.js", "command.js", "words.js", "keys.js"
_WORDS = '<script id="transcript" type="application/json">{}</script>'
_HELP = {
    "before": "<dt>Before, B</dt><dd>plays and shows the tracks as they came in.</dd>\n",
    "joining": " Tick the lanes that are one person, or give them one name.",
    "giving": """<dt>Turns</dt><dd>Click one, or reach it with N, and give it to someone else: Shift
with their number, or with 0 for a new person. X cuts it at the play head.</dd>\n""",
}


@dataclass(frozen=True, eq=False)
class Contents:
    record: Record
    roles: Sequence[Role]  # of the record's stems
    turns: Sequence[Turn]
    model: Model
    points: Points | None
    settings: Settings
    links: Links


def write_report(folder: Path, recording: Recording, contents: Contents) -> None:
    """Write the page beside the stems in `folder`, with copies of the input for it to play.

    The input itself may move away, or be in a format that browsers do not play.
    """
    record, lanes = contents.record, _lanes(folder, recording, contents)
    seconds, index = recording.samples / recording.rate, contents.links.index
    data = _data(recording, contents, lanes)
    before = '<button id="before" aria-pressed="false" title="B">Before</button>'
    shown = {"before": record.tracks, "joining": data["takesJoins"], "giving": data["takesTurns"]}
    mending = asset("mending.html").format(**{x: _HELP[x] * bool(y) for x, y in shown.items()})
    back = f' · <a href="{link(Path(index))}">all results</a>' if index else ""
    body = f"""{notices("Warning", record.warnings)}<h1>{text(record.name)}</h1>
<p class="facts">{_facts(recording, contents)}{back}</p>
<div id="desk">
{asset("controls.html").format(before=before * bool(record.tracks))}
<div id="lanes">
{"".join(lane_markup(lane, seconds) for lane in lanes)}</div>
{asset("words.html")}{mending}</div>
{_positions(contents)}
{_WORDS.format("null")}"""
    script = f"const data = {script_value(data)};\n" + "".join(map(asset, _SCRIPTS))
    (folder / REPORT).write_text(page(record.name, body, script), "utf-8")


def add_transcript(report: Path, cues: Sequence[Cue], language: str) -> None:
    """It comes after the stems, and need not wait for all the pictures again."""
    words = _WORDS.format(script_value({"cues": cues, "language": language}))
    report.write_text(report.read_text("utf-8").replace(_WORDS.format("null"), words), "utf-8")


def _data(recording: Recording, contents: Contents, lanes: list[Lane]) -> dict[str, object]:
    record, links, output = contents.record, contents.links, contents.settings.output
    peak = max(float(lane.envelope.max()) for lane in lanes)
    in_the_rest = {x for role in contents.roles if role.of == "rest" for x in role.people}
    given = next((part[1] for part in links.command if part[0] == "--turns-from"), "")
    return {
        "seconds": recording.samples / recording.rate,
        "channels": 1 if output.mono or output.debleed else recording.stream.channels,
        "lanes": [lane_data(lane, peak) for lane in lanes],
        "colours": SOURCE_COLOURS,
        "command": links.command or [["mdld-sep", "separate", record.name]],
        "shell": "windows" if os.name == "nt" else "posix",
        "downloads": os.path.expanduser(os.path.join("~", "Downloads")),
        "takesJoins": not record.tracks,
        "takesTurns": bool(contents.turns) and not record.tracks,
        "hiddenGroups": [[x + 1 for x in y] for y in _groups(contents) if y[0] in in_the_rest],
        # The run has rewritten the labels that it was given, so their numbers may have changed.
        "alwaysByLabels": os.path.dirname(given) == links.folder
        and bool(given and (output.join or output.names or output.only)),
    }


def _groups(contents: Contents) -> list[list[int]]:
    people = sum(len(role.people) for role in contents.roles)
    return joined_groups(contents.settings.output.join, people)


def _lanes(folder: Path, recording: Recording, contents: Contents) -> list[Lane]:
    stream, samples, rate = recording.stream, recording.samples, recording.rate
    record, settings = contents.record, contents.settings
    gain = gain_to_fit(recording.peak + float(np.abs(recording.offset).max()))
    highest_hz = min(settings.report.highest_hz, rate / 2)

    def copy(name: str, channels: Sequence[int]) -> None:
        target = Target("flac", 16, 1, rate, len(channels), Tags())
        write_file(
            lambda: (x[list(channels)] for x in stream.read()), folder / name, samples, target, gain
        )

    def read(name: str) -> Blocks:
        blocks = stretch(open_sound(folder / name).stream.read(), 0, samples)
        return (block / record.gain for block in blocks)

    every = range(stream.channels)
    copy(
        REPORT_MIXTURE,
        every if stream.channels <= MOST_CODED_CHANNELS else recording.channels[:2].tolist(),
    )
    mixture = spectrogram(stream.read(), samples, rate, highest_hz)

    def picture(power: Floats, colour: str) -> str:
        return _inline(
            "jpeg", to_jpeg(power, float(mixture.max()), settings.report.range_db, colour)
        )

    lanes = [
        Lane(
            REPORT_MIXTURE,
            "Mixture",
            "",
            MUTED,
            envelope(stream.read(), samples),
            picture(mixture, MUTED),
        )
    ]
    given = iter(settings.output.names or ())
    for row, (name, role) in enumerate(zip(record.stems, contents.roles, strict=True)):
        is_person = role.of in ("source", "track")
        colour = source_colour(role.index) if is_person else MUTED
        details = [record.positions[row], describe_moves(record.moves[row])]
        details.append(f"{record.energy_shares[row]:.1%} of the energy")
        title = (
            Path(name).stem
            if role.of == "track" or name in record.named
            else Path(name).stem.replace("_", " ").capitalize()
        )
        before, before_picture = None, ""
        if role.of == "track":
            copy(before_name(role.index), [role.index])
            before = envelope((x[role.index, None] for x in stream.read()), samples)
            as_it_came = (x[role.index, None] for x in stream.read())
            before_picture = picture(spectrogram(as_it_came, samples, rate, highest_hz), colour)
        lanes.append(
            Lane(
                name,
                title,
                " · ".join(filter(None, details)),
                colour,
                envelope(read(name), samples),
                picture(spectrogram(read(name), samples, rate, highest_hz), colour),
                turns=[turn for turn in contents.turns if turn.source == row],
                moves=record.moves[row],
                members=role.people if role.of == "source" else (),
                before=before,
                before_file=before_name(role.index) if role.of == "track" else "",
                before_spectrogram=before_picture,
                number=(row if role.of == "track" else role.index) + 1 if is_person else 0,
                given=next(given, "") if is_person else "",
            )
        )
    return lanes


def _facts(recording: Recording, contents: Contents) -> str:
    length, tracks = recording.samples / recording.rate, contents.record.tracks
    sources, chosen = len(_groups(contents)), contents.settings.input
    minutes, seconds = divmod(round(length, 1 if length < 59 else 0), 60)
    facts = [
        counted(len(tracks), "track") if tracks else counted(sources, "source"),
        *([] if tracks else [kind_of(contents.model).WORDS.removeprefix("a ")]),
        counted(recording.stream.channels, "channel"),
        f"{minutes:.0f} min {seconds:.0f} s" if minutes else f"{seconds:g} s",
        f"{recording.rate / 1000:g} kHz",
        f"method {contents.settings.method}",
    ]
    line = " · ".join(fact.replace(" ", "\N{NO-BREAK SPACE}") for fact in facts)
    if chosen.start or chosen.end is not None:
        stretch = f"{clock_time(chosen.start)} to {clock_time(chosen.start + length)}"
        line += f" · <b>an excerpt, from {stretch}; times count from its start</b>"
    return line


def _positions(contents: Contents) -> str:
    model, points = contents.model, contents.points
    if isinstance(model, MonoModel):
        return ""
    addresses, groups = {}, _groups(contents)
    outputs = {x: number for number, group in enumerate(groups) for x in group}
    if contents.record.uses:  # a source goes by the first of the people who share it
        numbers = [outputs[int(x)] for x in np.argmax(contents.record.uses, axis=0)]
    else:
        numbers = [outputs[x] for x in sorted(outputs)]
    for name, inches in _PLOT_INCHES.items():
        picture = io.BytesIO()
        draw_picture(model, points, True, inches, numbers).savefig(picture, format="png", dpi=170)
        addresses[name] = _inline("png", picture.getvalue())
    return f"""<h2>Where the sources are</h2>
<picture><source media="(max-width: 560px)" srcset="{addresses["narrow"]}">
<img class="positions" src="{addresses["wide"]}"
alt="Where the sources were found, each marked with its number"></picture>"""


def _inline(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
