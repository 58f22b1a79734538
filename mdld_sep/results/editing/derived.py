"""The files that are made from a result's stems, turns and words."""

import math
from dataclasses import replace
from pathlib import Path

from mdld_sep.core.progress import Progress, rereading
from mdld_sep.core.timeline.writing import label_track, rttm_text
from mdld_sep.recording.files.reading import open_sound, open_stream
from mdld_sep.recording.files.stems import mix_target
from mdld_sep.results.document import Result
from mdld_sep.results.mixdown.sessions import audacity_list, reaper_project
from mdld_sep.results.record import (
    AUDACITY_LIST,
    EXPORTS,
    LABELS,
    REAPER_PROJECT,
    RTTM,
    TRANSCRIPTS,
)
from mdld_sep.results.transcript import exports, formats
from mdld_sep.results.transcript.cues import Cue
from mdld_sep.results.transcript.document import transcript_text

MIX_SETTINGS = "loudness", "mixdown_format"
_USUAL_READINGS = 10  # of each stem: to level it, to find the loudness, and to write the mix


def mix_settings(result: Result) -> list[object]:
    return [getattr(result.settings.output, name) for name in MIX_SETTINGS]


def write_text(path: Path, text: str) -> None:
    """A name that is no valid Unicode stays as it is only where it must find a file."""
    errors = "surrogateescape" if path.name in (REAPER_PROJECT, AUDACITY_LIST) else "replace"
    path.write_text(text, "utf-8", errors, newline="")


def write_turns_and_words(draft: Path, result: Result) -> None:
    labels, texts = result.labels, {}
    if "turns" in result.outputs:
        texts[RTTM] = rttm_text(Path(result.record.name).stem, labels, result.turns)
        texts[LABELS] = label_track(labels, result.turns)
    if result.transcript:
        cues, names = result.transcript.cues(labels)
        texts[TRANSCRIPTS["json"]] = transcript_text(result.transcript, labels)
        texts[TRANSCRIPTS["txt"]] = formats.as_text(cues, names)
        texts[TRANSCRIPTS["srt"]] = formats.as_srt(cues, names, result.seconds)
        texts[TRANSCRIPTS["vtt"]] = formats.as_vtt(cues, names, result.seconds)
    for name, text in texts.items():
        write_text(draft / name, text)
    _write_exports(draft, result)


def _write_exports(draft: Path, result: Result) -> None:
    """Without words they hold the turns, but a Word file would be of no use."""
    if result.transcript:
        cues, names = result.transcript.cues(result.labels)
    else:
        cues, names = [Cue(*turn, "") for turn in result.turns], result.labels
    files = [stem.file for stem in result.stems[: result.people]]
    title = Path(result.record.name).stem
    exported = exports.Exported(title, result.seconds, cues, names, result.people, files)
    for output, name in EXPORTS.items():
        if output in result.outputs and (result.transcript or output != "docx"):
            exports.WRITERS[output](draft / name, exported)


def write_mixdown(draft: Path, result: Result, progress: Progress) -> Result:
    """And the editors' sessions. The record gets the loudness and the true peak that it reached."""
    from mdld_sep.results.mixdown import mixing  # noqa: PLC0415 - a WAV needs no FFmpeg

    record, output = result.record, result.settings.output
    heard = [stem for stem in result.parts if not stem.is_background]
    counted = rereading(progress, _USUAL_READINGS * len(heard) * record.samples)
    streams, names = [open_stream(x.path).through(counted) for x in heard], [x.label for x in heard]
    music = [open_stream(x.path) for x in result.stems if x.role.of == "music"]
    as_mono = result.kind.has_bleed is not None  # or a call would have a party in each ear
    arguments = result.turns, record.samples, output.loudness, as_mono, music
    mix = mixing.mix_down(streams, names, *arguments)
    tags = open_sound(heard[0].path).tags.without_layout()
    target = mix_target(output, record.rate, mix.channels, tags)
    mix = mixing.written(mix, draft / result.mix_file, target, output.loudness)

    files = [stem.file for stem in result.stems]
    faders = [*mix.faders, *[None] * (len(files) - len(mix.faders))]
    times = record.rate, result.seconds
    project = reaper_project(files, faders, result.turns, *times, is_mono=mix.channels == 1)
    write_text(draft / REAPER_PROJECT, project)
    write_text(draft / AUDACITY_LIST, audacity_list(files[: len(mix.faders)]))
    loudness, peak = mix.reading.loudness, mix.reading.true_peak
    is_measured = math.isfinite(loudness) and peak > 0
    reached = {"lufs": loudness, "true_peak_db": 20 * math.log10(peak)} if is_measured else {}
    return replace(result, record=replace(record, mixdown=reached))
