"""--mixdown: the mix and the editors' sessions, made from the stems in a draft folder."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path

from mdld_sep.audio.reading import open_stream
from mdld_sep.audio.stems import Target, write_file
from mdld_sep.batch.writing import Made
from mdld_sep.mixdown.sessions import audacity_list, reaper_project
from mdld_sep.results.record import AUDACITY_LIST, MIXDOWN, REAPER_PROJECT
from mdld_sep.timeline.turns import Turn
from mdld_sep.tracks.model import TrackModel


def write_mixdown(draft: Path, made: Made, turns: Sequence[Turn]) -> dict[str, float]:
    """Gives its loudness and its true peak, where it has them."""
    from mdld_sep.mixdown.mixing import mix_down  # noqa: PLC0415 - a WAV needs no FFmpeg

    files, output = made.stem_files, made.settings.output
    rate, samples = made.recording.rate, made.recording.samples
    people = sum(role.of not in ("noise", "reverb") for role in made.stems.roles)
    stems = [open_stream(draft / name) for name in files[:people]]
    as_mono = isinstance(made.found.model, TrackModel)  # or a call would have a party in each ear
    mix = mix_down(stems, made.names[:people], turns, samples, output.loudness, as_mono)
    tags = made.opened.tags.without_layout()
    target = Target("wav", output.bits or 24, 1, rate, mix.channels, tags)
    write_file(mix.read, draft / MIXDOWN, samples, target, 1)
    faders = [*mix.faders, *[None] * len(files[people:])]
    project = reaper_project(files, faders, turns, rate, samples / rate)
    for name, text in ((REAPER_PROJECT, project), (AUDACITY_LIST, audacity_list(files[:people]))):
        (draft / name).write_text(text, "utf-8", "surrogateescape")
    loudness, peak = dataclasses.astuple(mix.reading)
    is_measured = math.isfinite(loudness) and peak > 0
    return {"lufs": loudness, "true_peak_db": 20 * math.log10(peak)} if is_measured else {}
