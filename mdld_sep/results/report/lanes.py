"""One lane of the report's time line."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.core.arrays import Blocks, Floats
from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.core.wording import duration
from mdld_sep.dsp.streaming import resized
from mdld_sep.results.report.markup import link, text

_MOST_PEAKS, _LEAST_SAMPLES = 72_000, 64  # twenty a second for an hour


@dataclass(frozen=True, eq=False)
class Lane:
    file: str
    title: str
    details: str
    colour: str
    drawing: str  # the key of its envelope and its spectrogram
    turns: Sequence[Turn] = ()
    moves: Sequence[float] = ()
    number: int = 0  # of a person, from 1
    before_file: str = ""  # a track as it came in
    before_drawing: str = ""


def envelope(blocks: Blocks, samples: int) -> Floats:
    """The peaks of (channels, samples) blocks, at even steps."""
    step = max(_LEAST_SAMPLES, -(-samples // _MOST_PEAKS))
    peaks = (np.abs(block).max(axis=0) for block in resized(blocks, 64 * step))
    return np.concatenate([np.maximum.reduceat(x, np.arange(0, len(x), step)) for x in peaks])


def encoded(peaks: Floats, top: float) -> str:
    """A byte each, on a square-root scale, on which bleed still shows."""
    return base64.b64encode(np.rint(255 * np.sqrt(peaks.clip(0, top) / top)).astype("u1")).decode()


def lane_data(lane: Lane) -> dict[str, object]:
    """What the page's script knows of it."""
    return {
        "drawing": lane.drawing,
        "beforeDrawing": lane.before_drawing,
        "turns": [[turn.start, turn.end] for turn in lane.turns],
        "moves": lane.moves,
        "number": lane.number,
        "title": lane.title,
        "label": Path(lane.file).stem,
    }


def _talking_time(lane: Lane, peaks: str, seconds: float) -> str:
    """Nothing where most of the sound is outside the turns, as a drum's is."""
    powers = np.frombuffer(base64.b64decode(peaks), "u1").astype(float) ** 4
    times = (np.arange(len(powers)) + 0.5) * seconds / len(powers)
    inside = timeline_of(1, (turn._replace(source=0) for turn in lane.turns)).speaking(times)[0]
    if powers[inside].sum() <= powers.sum() / 2:
        return ""
    return f"<em>heard for {duration(sum(x.end - x.start for x in lane.turns))}</em> · "


def _audio(kind: str, file: str) -> str:
    source = f'src="{link(Path(file))}" data-file="{text(file)}"'
    return f'<audio class="{kind}" preload="metadata" {source}></audio>'


def lane_markup(lane: Lane, peaks: str, seconds: float) -> str:
    title, heading, before = text(lane.title), f"<b>{text(lane.title)}</b>", ""
    if lane.number:
        heading = f"""<kbd>{lane.number}</kbd><input class="name" value="{title}"
aria-label="Name of {title}" spellcheck="false" autocomplete="off">"""
    tick = f"""<input type="checkbox" class="tick" aria-label="Join {title}" autocomplete="off"
title="Tick the lanes that are one person">"""
    if lane.before_file:
        before = f"""<img hidden class="unchanged"
alt="Spectrogram before: {title}">{_audio("before", lane.before_file)}"""
    return f"""<section class="lane" style="--colour:{lane.colour}" aria-label="{title}">
<header>{heading}{tick * bool(lane.number)}
<button class="mute" aria-pressed="false" aria-label="Mute {title}" title="Mute">M</button>
<button class="solo" aria-pressed="false" aria-label="Solo {title}" title="Solo">S</button>
<span>{_talking_time(lane, peaks, seconds)}{text(lane.details)}</span>
<a href="{link(Path(lane.file))}">{text(lane.file)}</a></header>
<div class="picture"><canvas></canvas><i class="playhead"></i></div>
<img hidden alt="Spectrogram: {title}">
{_audio("after", lane.file)}{before}
</section>
"""
