"""The stems as a project for Reaper, and as a list for Audacity. Paths are relative."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from mdld_sep.core.errors import warn
from mdld_sep.core.timeline.turns import Turn
from mdld_sep.results.mixdown.fader import Fader

_SOURCES = {".wav": "WAVE", ".flac": "FLAC", ".mp3": "MP3", ".ogg": "VORBIS"}
_FIRST_MONO_MODE = 3  # an item that plays just its first channel


def reaper_project(
    files: Sequence[str],
    faders: Sequence[Fader | None],
    turns: Sequence[Turn],
    rate: int,
    seconds: float,
    is_mono: bool,
) -> str:
    """A stem with no fader is not in the mix, and is muted."""
    names = [reaper_quoted(PurePath(file).stem) for file in files]
    lines = [f"SAMPLERATE {rate} 1 0", "TIMEMODE 0 0 -1 30 0 0 -1"]
    # With a pan law of 0 dB a mono track plays whole on both sides, which is 3 LU louder.
    lines += ["PANLAW 1", f"MASTER_VOLUME {0.5**0.5 if is_mono else 1:.6g} 0 -1 -1 1"]
    for number, (start, end, person) in enumerate(turns, 1):
        lines.append(f"MARKER {number} {start:.3f} {names[person]} 1")
        lines.append(f'MARKER {number} {end:.3f} "" 1')
    for file, name, fader in zip(files, names, faders, strict=True):
        lines += _track(file, name, fader, seconds)
    return "\n".join(_chunk('REAPER_PROJECT 0.1 "6.0" 0', lines)) + "\n"


def _track(file: str, name: str, fader: Fader | None, seconds: float) -> list[str]:
    gain = fader.gain if fader else 1
    lines = [f"NAME {name}", f"VOLPAN {gain:.6g} 0 -1 -1 1", f"MUTESOLO {int(not fader)} 0 0"]
    if fader and len(envelope := fader.envelope):
        first = 0, np.interp(0, *envelope.T)
        points = [f"PT {x:.3f} {y:.6g} 0" for x, y in [first, *envelope[envelope[:, 0] > 0]]]
        lines += _chunk("VOLENV", ["ACT 1", "VIS 1 1 1", *points])
    item = ["POSITION 0", f"LENGTH {seconds:.6f}", "LOOP 0", f"NAME {name}"]
    if fader and fader.channel is not None:
        item.append(f"CHANMODE {_FIRST_MONO_MODE + fader.channel}")
    item += _chunk(f"SOURCE {_SOURCES[PurePath(file).suffix]}", [f"FILE {reaper_quoted(file)}"])
    return _chunk("TRACK", [*lines, *_chunk("ITEM", item)])


def _chunk(head: str, lines: Sequence[str]) -> list[str]:
    return [f"<{head}", *(f"  {line}" for line in lines), ">"]


def reaper_quoted(text: str) -> str:
    """Reaper has no escapes, but three kinds of quote."""
    mark = next((mark for mark in "\"'`" if mark not in text), "`")
    return mark + text.replace(mark, "'") + mark


def audacity_list(files: Sequence[str]) -> str:
    for file in (file for file in files if '"' in file):
        warn(f"Audacity's list cannot hold {file}; give it a name without quotes with --names")
    return "".join(f'file "{file}"\n' for file in files if '"' not in file)
