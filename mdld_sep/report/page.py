"""report.html: one result, to see and to hear."""

import base64
import io
import math
from pathlib import Path

import numpy as np

from mdld_sep.audio.reading import open_sound
from mdld_sep.audio.stems import Target, gain_to_fit, write_file
from mdld_sep.audio.tags import Tags
from mdld_sep.blocks.recording import Recording
from mdld_sep.blocks.streaming import stretch
from mdld_sep.directional.points import Points
from mdld_sep.kinds import Model, kind_of
from mdld_sep.report.colours import MUTED, source_colour
from mdld_sep.report.markup import asset, link, notices, page, text
from mdld_sep.report.pictures import draw_picture
from mdld_sep.report.spectrogram import COLUMNS, LOWEST_HZ, ROWS, spectrogram, to_jpeg
from mdld_sep.results.record import REPORT, REPORT_MIXTURE, Record, source_number, stem_positions
from mdld_sep.settings import Settings
from mdld_sep.words import counted

_PLOT_INCHES = {"wide": 8.0, "narrow": 4.2}


def write_report(
    folder: Path,
    recording: Recording,
    model: Model,
    points: Points | None,
    record: Record,
    settings: Settings,
) -> None:
    """Write the page beside the stems in `folder`, with a copy of the mixture for it to play.

    The input itself may move away, or be in a format that browsers do not play.
    """
    stream, samples, rate = recording.stream, recording.samples, recording.rate
    gain = gain_to_fit(recording.peak + float(np.abs(recording.offset).max()))
    copy = Target("flac", 16, 1, rate, stream.channels, Tags())
    write_file(stream.read, folder / REPORT_MIXTURE, samples, copy, gain)
    highest_hz = min(settings.report.highest_hz, rate / 2)
    mixture = spectrogram(stream.read(), samples, rate, highest_hz)

    def track(name: str, title: str, details: str, colour: str) -> str:
        power = mixture
        if name != REPORT_MIXTURE:
            blocks = stretch(open_sound(folder / name).stream.read(), 0, samples)
            power = spectrogram(blocks, samples, rate, highest_hz) / record.gain**2
        picture = to_jpeg(power, float(mixture.max()), settings.report.range_db, colour)
        return _track(name, title, details, colour, picture, highest_hz)

    tracks = [track(REPORT_MIXTURE, "Mixture", "", MUTED)]
    for name, position, share in zip(
        record.stems, stem_positions(record, model), record.energy_shares, strict=True
    ):
        number, details = source_number(name), f"{position} · {share:.1%} of the energy"
        title, colour = (
            (f"Source {number}", source_colour(number - 1)) if number else ("Rest", MUTED)
        )
        tracks.append(track(name, title, details, colour))
    minutes, seconds = divmod(round(samples / rate, 1 if samples < 59 * rate else 0), 60)
    facts = [
        counted(len(model.means), "source"),
        kind_of(model).WORDS.removeprefix("a "),
        f"{stream.channels} channels",
        f"{minutes:.0f} min {seconds:.0f} s" if minutes else f"{seconds:g} s",
        f"{rate / 1000:g} kHz",
        f"method {settings.method}",
    ]
    facts = [fact.replace(" ", "\N{NO-BREAK SPACE}") for fact in facts]
    body = f"""{notices("Warning", record.warnings)}<h1>{text(record.name)}</h1>
<p class="facts">{" · ".join(facts)}</p>
<h2>Where the sources are</h2>
{_positions(model, points)}
<h2>Listen</h2>
<p class="facts">Start another track and it takes over at the same moment.
Click a spectrogram to play from there.</p>
{"".join(tracks)}"""
    (folder / REPORT).write_text(page(record.name, body, asset("player.js")), "utf-8")


def _positions(model: Model, points: Points | None) -> str:
    addresses = {}
    for name, inches in _PLOT_INCHES.items():
        picture = io.BytesIO()
        draw_picture(model, points, True, inches).savefig(picture, format="png", dpi=170)
        addresses[name] = _inline("png", picture.getvalue())
    return f"""<picture><source media="(max-width: 560px)" srcset="{addresses["narrow"]}">
<img class="positions" src="{addresses["wide"]}"
alt="Where the sources were found, each marked with its number"></picture>"""


def _track(name: str, title: str, details: str, colour: str, jpeg: bytes, highest_hz: float) -> str:
    scale = "".join(
        f'<i style="bottom:{math.log(hertz / LOWEST_HZ, highest_hz / LOWEST_HZ):.1%}">{label}</i>'
        for hertz, label in ((100, "100 Hz"), (1000, "1 kHz"), (5000, "5 kHz"))
        if hertz < 0.8 * highest_hz
    )
    address = link(Path(name))
    return f"""<section class="track" style="--colour:{colour}">
<header><h3>{title}</h3><span>{text(details)}</span><a href="{address}">{text(name)}</a></header>
<div class="spectrogram"><img src="{_inline("jpeg", jpeg)}" width="{COLUMNS}" height="{ROWS}"
alt="Spectrogram: {title}">{scale}<b class="playhead"></b></div>
<audio controls preload="metadata" src="{address}" aria-label="{title}"></audio>
</section>
"""


def _inline(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
