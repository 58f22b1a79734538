"""The report's pictures. They take long to draw, so a new page takes over those of the old one."""

import base64
import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mdld_sep.core.arrays import Blocks
from mdld_sep.core.errors import InputError
from mdld_sep.directional.points import Points
from mdld_sep.dsp.streaming import silence, stretch
from mdld_sep.dsp.workers import Workers
from mdld_sep.recording.files.reading import open_sound
from mdld_sep.recording.recording import Recording, Stream
from mdld_sep.recording.survey import survey
from mdld_sep.results.document import Result, Stem
from mdld_sep.results.report.colours import MUTED, source_colour
from mdld_sep.results.report.lanes import encoded, envelope
from mdld_sep.separation.kinds import shape_of, unjoined

OPENING = '<script id="drawings" type="application/json">'
CLOSING = "</script>"
MIXTURE = "mixture"
_PLOT_INCHES = {"wide": 8.0, "narrow": 4.2}
Drawings: TypeAlias = dict[str, dict[str, Any]]  # by keys that change with what they show


@dataclass(frozen=True, eq=False)
class Sources:
    """Each is called only if something has to be drawn from it."""

    mixture: Callable[[], Stream]
    befores: Mapping[int, Callable[[], Stream]]  # tracks as they came in, by channel
    recording: Callable[[], Recording | None]  # the input, if it is at hand
    points: Points | None  # that a panned model was fitted to


def colour_of(stem: Stem) -> str:
    return source_colour(stem.role.index) if stem.is_person else MUTED


def stem_key(stem: Stem) -> str:
    return f"{stem.digest} {colour_of(stem)}"


def before_key(stem: Stem) -> str:
    return f"before {stem.role.index}" if stem.role.of == "track" else ""


def positions_key(result: Result) -> str:
    return f"positions {_numbers(result)}"


def drawings_in(report: Path) -> Drawings:
    """None, if the page is an earlier release's or has been changed."""
    text = report.read_text("utf-8", "replace").partition(OPENING)[2].partition(CLOSING)[0]
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        return {}


def drawings_for(result: Result, sources: Sources, earlier: Drawings, workers: Workers) -> Drawings:
    mixture = earlier.get(MIXTURE) or _lane(sources.mixture().read, MUTED, result, None)
    drawings = {MIXTURE: mixture}

    def add(key: str, read: Callable[[], Blocks], colour: str) -> None:
        drawings[key] = earlier.get(key) or _lane(read, colour, result, mixture)

    for stem in result.stems:
        add(stem_key(stem), _reader(stem, result), colour_of(stem))
        if before_key(stem) and (before := sources.befores.get(stem.role.index)):
            add(before_key(stem), lambda x=before: x().read(), colour_of(stem))  # type: ignore[misc]
    key = positions_key(result)
    drawings[key] = earlier[key] if key in earlier else _positions(result, sources, workers)
    return drawings


def _reader(stem: Stem, result: Result) -> Callable[[], Blocks]:
    """At the input's level, and of its length whatever the user has done to the file."""

    def read() -> Blocks:
        stream, samples = open_sound(stem.path).stream, result.record.samples
        done = 0
        for block in stretch(stream.read(), 0, samples):
            done += block.shape[1]
            yield block / result.record.gain
        yield from silence(stream.channels, samples - done)

    return read


def _lane(
    read: Callable[[], Blocks], colour: str, result: Result, mixture: dict[str, Any] | None
) -> dict[str, Any]:
    """On the scales of the `mixture`, unless this is that."""
    from mdld_sep.results.report.spectrogram import spectrogram, to_jpeg  # noqa: PLC0415 - slow to import

    settings, rate, samples = result.settings.report, result.record.rate, result.record.samples
    peaks = envelope(read(), samples)
    power = spectrogram(read(), samples, rate, min(settings.highest_hz, rate / 2))
    scales = mixture or {"peak": float(peaks.max()) or 1, "power": float(power.max()) or 1}
    picture = to_jpeg(power, scales["power"], settings.range_db, colour)
    lane = {"envelope": encoded(peaks, scales["peak"]), "spectrogram": _inline("jpeg", picture)}
    return lane if mixture else lane | scales


def _numbers(result: Result) -> list[int]:
    """For each of the model's sources, the index of its file. It goes by the first that has it."""
    owners = {
        x: stem.role.index
        for stem in result.stems[::-1]
        if stem.is_person
        for x in stem.role.members
    }
    sources = 1 + max((x for stem in result.stems for x in stem.role.members), default=0)
    unused = iter(x for x in range(2 * sources) if x not in owners.values())
    return [owners[source] if source in owners else next(unused) for source in range(sources)]


def _positions(result: Result, sources: Sources, workers: Workers) -> dict[str, Any]:
    """None for mono, nor for a panned mix of which only mono stems are left."""
    from mdld_sep.results.report.pictures import draw_picture, modelled_points  # noqa: PLC0415 - slow

    model, settings = result.model, result.settings
    if not (result.kind.has_directions or result.kind.arrivals):
        return {}

    def recording() -> Recording:
        if not (known := sources.recording()) and sources.mixture().channels != shape_of(model)[1]:
            raise InputError("its channels are gone")
        return known or survey(sources.mixture(), settings.input)

    try:
        points = modelled_points(model, sources.points, recording, settings, workers)
    except InputError:
        return {}
    numbers = _numbers(result)[: len(unjoined(model)[0].weights)]
    addresses = {}
    for name, inches in _PLOT_INCHES.items():
        picture = io.BytesIO()
        draw_picture(model, points, inches, numbers).savefig(picture, format="png", dpi=170)
        addresses[name] = _inline("png", picture.getvalue())
    return addresses


def _inline(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
