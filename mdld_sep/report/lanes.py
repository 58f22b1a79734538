"""One lane of the report's time line."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.arrays import Blocks, Floats
from mdld_sep.blocks.streaming import resized
from mdld_sep.report.markup import link, text
from mdld_sep.timeline.turns import Turn
from mdld_sep.words import duration

_MOST_PEAKS, _LEAST_SAMPLES = 72_000, 64  # twenty a second for an hour


@dataclass(frozen=True, eq=False)
class Lane:
    file: str
    title: str
    details: str
    colour: str
    envelope: Floats
    spectrogram: str  # an address
    turns: Sequence[Turn] = ()
    moves: Sequence[float] = ()
    members: Sequence[int] = ()  # the sources that --join would name for it
    before: Floats | None = None  # the envelope of a track as it came in
    before_file: str = ""


def envelope(blocks: Blocks, samples: int) -> Floats:
    """The peaks of (channels, samples) blocks, at even steps."""
    step = max(_LEAST_SAMPLES, -(-samples // _MOST_PEAKS))
    peaks = (np.abs(block).max(axis=0) for block in resized(blocks, 64 * step))
    return np.concatenate([np.maximum.reduceat(x, np.arange(0, len(x), step)) for x in peaks])


def encoded(peaks: Floats, top: float) -> str:
    """A byte each, on a square-root scale, on which bleed still shows."""
    return base64.b64encode(np.rint(255 * np.sqrt(peaks.clip(0, top) / top)).astype("u1")).decode()


def lane_markup(lane: Lane) -> str:
    title, address = text(lane.title), link(Path(lane.file))
    talked = duration(sum(turn.end - turn.start for turn in lane.turns))
    tick = f'<input type="checkbox" aria-label="Join {title}">' * bool(lane.members)
    before = (
        f'<audio class="before" preload="metadata" src="{link(Path(lane.before_file))}"></audio>'
    )
    return f"""<section class="lane" style="--colour:{lane.colour}" aria-label="{title}">
<header><label>{tick}<b>{title}</b></label>
<button class="mute" aria-pressed="false" aria-label="Mute {title}">M</button>
<button class="solo" aria-pressed="false" aria-label="Solo {title}">S</button>
<span>{f"<em>heard for {talked}</em> · " * bool(lane.turns)}{text(lane.details)}</span>
<a href="{address}">{text(lane.file)}</a></header>
<div class="picture"><canvas></canvas><i class="playhead"></i></div>
<img hidden src="{lane.spectrogram}" alt="Spectrogram: {title}">
<audio class="after" preload="metadata" src="{address}"></audio>{before * bool(lane.before_file)}
</section>
"""
