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

_MOST_PEAKS, _LEAST_SAMPLES = 72_000, 64  # twenty a second for an hour


@dataclass(frozen=True, eq=False)
class Lane:
    file: str
    title: str
    details: str
    colour: str
    drawing: str  # the key of its envelope and its spectrogram
    turns: Sequence[Turn] = ()
    talk: str = ""  # how long, in words
    moves: Sequence[float] = ()
    number: int = 0  # of a person, from 1
    name: str = ""  # that it was given
    usual_title: str = ""  # without one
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
        "name": lane.name,
        "file": lane.file,
        "label": Path(lane.file).stem,
    }


def talking_time(turns: Sequence[Turn], peaks: str, seconds: float) -> str:
    """Nothing where most of the sound is outside the turns, as a drum's is."""
    powers = np.frombuffer(base64.b64decode(peaks), "u1").astype(float) ** 4
    times = (np.arange(len(powers)) + 0.5) * seconds / len(powers)
    own = timeline_of(1, (turn._replace(source=0) for turn in turns))
    if powers[own.speaking(times)[0]].sum() <= powers.sum() / 2:
        return ""
    return duration(own.talking_seconds()[0])
