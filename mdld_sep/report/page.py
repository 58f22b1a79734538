"""report.html: one result on one time line, to see, to hear and to correct."""

import base64
import io
import json
import shlex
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
from mdld_sep.report.colours import MUTED, source_colour
from mdld_sep.report.lanes import Lane, encoded, envelope, lane_markup
from mdld_sep.report.markup import asset, notices, page, text
from mdld_sep.report.pictures import draw_picture
from mdld_sep.report.spectrogram import spectrogram, to_jpeg
from mdld_sep.results.record import REPORT, REPORT_MIXTURE, Record, before_name
from mdld_sep.settings import Settings
from mdld_sep.settings.lists import joined_groups
from mdld_sep.timeline.turns import Turn
from mdld_sep.words import counted, describe_moves

_PLOT_INCHES = {"wide": 8.0, "narrow": 4.2}


@dataclass(frozen=True, eq=False)
class Contents:
    record: Record
    roles: Sequence[Role]  # of the record's stems
    turns: Sequence[Turn]
    model: Model
    points: Points | None
    settings: Settings
    command: str = ""  # that made it, less any --join


def write_report(folder: Path, recording: Recording, contents: Contents) -> None:
    """Write the page beside the stems in `folder`, with copies of the input for it to play.

    The input itself may move away, or be in a format that browsers do not play.
    """
    record, lanes = contents.record, _lanes(folder, recording, contents)
    peak = max(float(lane.envelope.max()) for lane in lanes)
    data = {
        "seconds": recording.samples / recording.rate,
        "command": contents.command or f"mdld-sep separate {shlex.quote(record.name)}",
        "lanes": [
            {
                "envelope": encoded(lane.envelope, peak),
                "before": None if lane.before is None else encoded(lane.before, peak),
                "turns": [[turn.start, turn.end] for turn in lane.turns],
                "moves": lane.moves,
                "members": [member + 1 for member in lane.members],
            }
            for lane in lanes
        ],
    }
    before = '<button id="before" aria-pressed="false" title="B">Before</button>' * bool(
        record.tracks
    )
    body = f"""{notices("Warning", record.warnings)}<h1>{text(record.name)}</h1>
<p class="facts">{_facts(recording, contents)}</p>
{asset("controls.html").replace("{before}", before)}
<div id="lanes">
{"".join(map(lane_markup, lanes))}</div>
<p id="join" hidden>If they are one, run: <code></code></p>
<p class="facts keys">Space plays. ← and → move by 5 s, and N and P to the next and the previous
turn. + and − zoom, and 0 shows all. 1 to 9 solo a lane.</p>
{_positions(contents.model, contents.points)}"""
    # Inside a script, only "<" could end the text.
    script = f"const data = {json.dumps(data).replace('<', chr(92) + 'u003c')};\n"
    script += asset("player.js") + asset("timeline.js")
    (folder / REPORT).write_text(page(record.name, body, script), "utf-8")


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
        before = None
        if role.of == "track":
            copy(before_name(role.index), [role.index])
            before = envelope((x[role.index, None] for x in stream.read()), samples)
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
            )
        )
    return lanes


def _facts(recording: Recording, contents: Contents) -> str:
    length, tracks = recording.samples / recording.rate, contents.record.tracks
    people = sum(len(role.people) for role in contents.roles)
    sources = len(joined_groups(contents.settings.output.join, people))
    minutes, seconds = divmod(round(length, 1 if length < 59 else 0), 60)
    facts = [
        counted(len(tracks), "track") if tracks else counted(sources, "source"),
        *([] if tracks else [kind_of(contents.model).WORDS.removeprefix("a ")]),
        counted(recording.stream.channels, "channel"),
        f"{minutes:.0f} min {seconds:.0f} s" if minutes else f"{seconds:g} s",
        f"{recording.rate / 1000:g} kHz",
        f"method {contents.settings.method}",
    ]
    return " · ".join(fact.replace(" ", "\N{NO-BREAK SPACE}") for fact in facts)


def _positions(model: Model, points: Points | None) -> str:
    if isinstance(model, MonoModel):
        return ""
    addresses = {}
    for name, inches in _PLOT_INCHES.items():
        picture = io.BytesIO()
        draw_picture(model, points, True, inches).savefig(picture, format="png", dpi=170)
        addresses[name] = _inline("png", picture.getvalue())
    return f"""<h2>Where the sources are</h2>
<picture><source media="(max-width: 560px)" srcset="{addresses["narrow"]}">
<img class="positions" src="{addresses["wide"]}"
alt="Where the sources were found, each marked with its number"></picture>"""


def _inline(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
