"""`mdld-sep separate`."""

import contextlib
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.help import GroupedCommand
from mdld_sep.cli.output import (
    complain,
    describe_count,
    describe_mixing,
    pass_on,
    progress_bar,
    say,
)
from mdld_sep.cli.showing import show_result
from mdld_sep.core.errors import InputError, collect_warnings
from mdld_sep.core.wording import counted

if TYPE_CHECKING:
    from mdld_sep.batch.cluster import Cluster
    from mdld_sep.batch.separating import Separated, SeparationJob

EXAMPLES = """\b
Examples:
  mdld-sep separate meeting.wav --turns --denoise --report
  mdld-sep separate meeting.wav --transcribe --names anna,ben,cleo
  mdld-sep separate meeting.wav --turns-from labels.txt
  mdld-sep separate meeting.wav --turns --voices team/
  mdld-sep separate anna.wav ben.m4a cleo.wav --debleed --mixdown
  mdld-sep separate song.m4a --start 1:30 --end 2:00 --only 2 --format mp3
  mdld-sep separate mic_1.wav mic_2.wav mic_3.wav --merge
  mdld-sep separate recordings/ -n 4 -o stems --jobs 2 --skip-existing"""
_SWITCHES = "mono", "debleed", "turns", "denoise", "dereverb"
_GROUPS = {
    "Who is who": "-n --names --voices --join --turns-from",
    "Cleaning": "--debleed --denoise --dereverb",
    "More to write": "--turns --transcribe --vocabulary --export --report",
    "An episode": "--mixdown --mixdown-format",
    "The input": "--merge --channels --start --end",
    "The stems": "-o --only --mono --format --bits",
    "The method": "--method --mixing --positions --model --config --set --seed",
    "Batches": "--jobs --skip-existing --scheduler",
}


@click.command(
    cls=GroupedCommand,
    groups=_GROUPS,
    short_help="Split recordings into their sources.",
    epilog=EXAMPLES,
)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.sources_option
@click.option(
    "-o", "--output", type=options.PATH, default="separated", metavar="DIR", show_default=True,
    help="Where each mixture's folder goes.",
)  # fmt: skip
@options.recording_options
@click.option("--positions", metavar="A,B,...", help="Pan positions by hand: 0 is left, 90 right.")
@click.option("--model", type=options.PATH, metavar="FILE", help="Reuse what fit wrote.")
@click.option(
    "--method",
    metavar="NAME",
    help="learned (default), wiener, hard or soft; or the baselines mol, mowl and gausssep.",
)
@click.option("--only", metavar="N,...", help="Write these sources, and the others as one: rest.")
@options.people_options
@click.option("--debleed", is_flag=True, help="A track for each microphone, without the others.")
@click.option("--turns", is_flag=True, help="Write who spoke when, as RTTM and Audacity labels.")
@options.output_options
@click.option("--denoise", is_flag=True, help="Take the background out, into noise.wav.")
@click.option("--dereverb", is_flag=True, help="Take late reverberation out, into reverb.wav.")
@click.option("--mono", is_flag=True, default=None, help="Write one-channel sources, not images.")
@click.option("--format", "container", metavar="NAME", help="wav (default), flac, mp3 or ogg.")
@click.option("--bits", metavar="16|24|32", help="Default: 32-bit float for wav, 24 for flac.")
@options.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--skip-existing", is_flag=True, help="Resume: keep results that are up to date.")
@options.common_options
def separate(
    *,
    inputs: tuple[Path, ...],
    output: Path,
    merge: bool,
    model: Path | None,
    turns_from: Path | None,
    voices: Path | None,
    report: bool,
    jobs: int,
    scheduler: str | None,
    skip_existing: bool,
    quiet: bool,
    **layers: Any,
) -> None:
    """Separate audio or video files, or folders of them, into their sources. - is standard input.

    Each mixture gives DIR/NAME/source_1.wav ... and model.json. In a folder that holds *_mix.* or
    mixture.* files, only those are mixtures.
    """
    layers["turns"] |= turns_from is not None  # or an edited turns.txt would be lost
    layers["turns"] |= bool(layers["export"])
    settings = options.resolve_settings(_flags(layers), **layers)
    from mdld_sep.batch.cluster import Cluster
    from mdld_sep.batch.planning import plan
    from mdld_sep.batch.runners import threads_per_job
    from mdld_sep.batch.separating import SeparationJob
    from mdld_sep.batch.takes import gathered, is_pipe
    from mdld_sep.core.timeline.formats import read_labels
    from mdld_sep.recording.files.stems import check_bits
    from mdld_sep.results.model_file import load_model
    from mdld_sep.voices.samples import read_voices

    try:
        check_bits(settings.output)
    except InputError as error:
        options.wrong_usage(str(error))
    if model and settings.positions:
        options.wrong_usage("--model and --positions both say where the sources are; give only one")
    if turns_from and (model or settings.output.debleed):
        other = "--model" if model else "--debleed"
        options.wrong_usage(f"--turns-from and {other} both say who is who; give only one")
    if scheduler and any(map(is_pipe, inputs)):
        options.wrong_usage("a cluster's workers cannot read a pipe; save the audio to a file")
    if "docx" in (settings.output.export or ()) and not settings.output.transcribe:
        options.wrong_usage("--export docx needs words; add --transcribe, or use mdld-sep edit")
    if settings.output.transcribe:
        settings = options.ready_to_transcribe(settings, fetch=not scheduler)
    began, fitted = time.monotonic(), load_model(model) if model else None
    labels = tuple(read_labels(turns_from)) if turns_from else ()
    with collect_warnings() as about_voices:
        try:
            known = read_voices(voices, settings) if voices else None
        finally:
            pass_on(voices, about_voices)
    merge |= settings.output.debleed and len(inputs) > 1 and not any(x.is_dir() for x in inputs)
    with gathered(inputs, merge) as takes, _unless_left_empty(output):
        planned = plan(takes, output)
        for problem in planned.problems:
            complain("error", problem)
        processes = min(jobs, len(planned.folders))
        threads = threads_per_job(settings, None if scheduler else processes)
        cluster = Cluster(scheduler, settings.cluster.timeout_seconds) if scheduler else None
        alike = (
            settings,
            threads,
            fitted,
            model,
            report,
            skip_existing,
            Path.cwd() if cluster else Path(),
        )
        index = _index(output, report, is_batch=len(planned.folders) + len(planned.problems) > 1)
        work = [SeparationJob(x, y, *alike, labels, known) for x, y in planned.folders.items()]
        skipped, failures = _run(work, processes, cluster, quiet)
    if index and (skipped or index.exists()):
        _update_index(
            index, [*inputs, *(job.take.label for job in work)], planned.problems, failures
        )
        if report:
            say(f"Index of reports: {index}")
    failed = len(planned.problems) + len(failures)
    if len(skipped) + failed > 1:
        say(
            f"{skipped.count(False)} separated, {sum(skipped)} skipped, {failed} failed, "
            f"in {time.monotonic() - began:.1f} s"
        )
    if failed:
        raise click.exceptions.Exit(1)


@contextlib.contextmanager
def _unless_left_empty(output: Path) -> Iterator[None]:
    """Audio that is refused only once it has been listened to leaves no new folder behind."""
    is_new = not os.path.lexists(output)
    try:
        yield
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                output.rmdir()


def _index(output: Path, report: bool, is_batch: bool) -> Path | None:
    if not report and not (output / "index.html").exists():
        return None
    from mdld_sep.results.report.index import index_for

    return index_for(output, create=report and is_batch)


def _update_index(
    index: Path, tried: list[Path], problems: list[str], failures: dict[Path, str]
) -> None:
    from mdld_sep.results.identity import place_digest
    from mdld_sep.results.report.index import update_index

    failures = {Path(line.partition(": ")[0]): line for line in problems} | failures
    by_place = {place_digest(path): line for path, line in failures.items()}
    update_index(index, by_place, set(map(place_digest, tried)))


def _flags(layers: dict[str, Any]) -> dict[str, object]:
    """Take the options that are settings out of `layers`."""
    return options.recording_flags(layers) | {
        "sources": layers.pop("sources"),
        "method": layers.pop("method"),
        "positions": options.listed(layers.pop("positions")),
        "output.only": options.listed(layers.pop("only")),
        **options.output_flags(layers),
        **{f"output.{name}": layers.pop(name) or None for name in _SWITCHES},
        "output.format": layers.pop("container"),
        "output.bits": layers.pop("bits"),
    }


def _run(
    work: list["SeparationJob"], processes: int, cluster: "Cluster | None", quiet: bool
) -> tuple[list[bool], dict[Path, str]]:
    """Whether each job that succeeded was skipped, and the errors of the others."""
    from mdld_sep.batch.runners import run_jobs
    from mdld_sep.batch.separating import separate_file

    skipped, errors = [], {}
    transcribes = any(job.settings.output.transcribe for job in work)
    with progress_bar(
        "separating and transcribing" if transcribes else "separating", len(work), quiet
    ) as advance:
        for job, outcome in run_jobs(separate_file, work, processes, advance, cluster):
            pass_on(job, outcome.warnings, job.take.names)
            if result := outcome.result:
                _show(job, result, quiet)
            if result and not result.failure:
                skipped.append(result.result is None)
            else:
                errors[job.take.label] = result.failure if result else outcome.error
                complain("error", errors[job.take.label])
    return skipped, errors


def _show(job: "SeparationJob", done: "Separated", quiet: bool) -> None:
    if not (result := done.result):
        if not quiet:
            say(f"{job}: skipped, since {job.folder} is up to date", aside=True)
        return
    settings, record = job.settings, result.record
    is_told = job.model or job.labels or settings.positions or settings.sources != "auto"
    was_counted = done.is_new and not is_told and not settings.output.join
    count = describe_count(
        result.sources, was_counted, None if settings.output.join else done.runner_up
    )
    count = counted(result.people, "track") if record.tracks else count
    say(f"{job}: {count}, in {job.folder}")
    show_result(result, job.folder, describe_mixing(result.model))
    if record.gain != 1:
        decibels, stems = 20 * math.log10(record.gain), counted(len(result.stems), "stem")
        kind = settings.output.format.upper()
        complain("note", f"{job}: one gain of {decibels:+.2f} dB fits the {stems} into {kind}")
