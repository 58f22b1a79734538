"""`mdld-sep separate`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import complain, counted, describe_count, progress_bar, say, say_table

if TYPE_CHECKING:
    from mdld_sep.batch.separating import Separated, SeparationJob

EXAMPLES = """\b
Examples:
  mdld-sep separate mix.wav --report
  mdld-sep separate recordings/ -n 4 -o stems --jobs 2 --skip-existing"""


@click.command(epilog=EXAMPLES)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=options.PATH)
@options.sources_option
@click.option(
    "-o", "--output", type=options.PATH, default="separated", metavar="DIR", show_default=True,
    help="Where each mixture's folder goes.",
)  # fmt: skip
@click.option("--model", type=options.PATH, metavar="FILE", help="Reuse what fit wrote.")
@click.option("--method", metavar="NAME", help="learned (default), wiener, hard or soft.")
@click.option("--mono", is_flag=True, default=None, help="Write one-channel sources, not images.")
@click.option("--format", "container", metavar="wav|flac", help="32-bit float (default) or 24-bit.")
@click.option("--report", is_flag=True, help="Write report.html, to see and hear the result.")
@options.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--skip-existing", is_flag=True, help="Resume: keep results that are up to date.")
@options.common_options
def separate(
    *,
    inputs: tuple[Path, ...],
    sources: str | None,
    output: Path,
    model: Path | None,
    method: str | None,
    mono: bool | None,
    container: str | None,
    report: bool,
    jobs: int,
    scheduler: str | None,
    skip_existing: bool,
    quiet: bool,
    **layers: Any,
) -> None:
    """Separate audio files, or folders of them, into their sources.

    Each mixture gives DIR/NAME/source_1.wav ... and model.json. In a folder that holds *_mix.*
    files, only those are mixtures.
    """
    flags: dict[str, object] = {"sources": sources, "method": method}
    flags |= {"output.mono": mono or None, "output.format": container}
    settings = options.resolve_settings(flags, **layers)
    from mdld_sep.batch.planning import plan
    from mdld_sep.batch.runners import Cluster, run_jobs, threads_per_job
    from mdld_sep.batch.separating import SeparationJob, separate_file
    from mdld_sep.results.model_file import load_model

    began, fitted = time.monotonic(), load_model(model) if model else None
    planned = plan(inputs, output)
    for problem in planned.problems:
        complain("error", problem)
    processes = min(jobs, len(planned.folders))
    threads = threads_per_job(settings, None if scheduler else processes)
    cluster = Cluster(scheduler, settings.cluster.timeout_seconds) if scheduler else None
    origin = Path.cwd() if scheduler else None
    work = [
        SeparationJob(mixture, folder, settings, threads, fitted, report, skip_existing, origin)
        for mixture, folder in planned.folders.items()
    ]
    done: dict[Path, Separated] = {}
    errors = list(planned.problems)
    with progress_bar("separating", len(work), quiet) as advance:
        for job, outcome in run_jobs(separate_file, work, processes, advance, cluster):
            for warning in outcome.warnings:
                complain("warning", f"{job.mixture}: {warning}")
            if outcome.result:
                done[job.folder] = outcome.result
                _show(job, outcome.result, quiet)
            else:
                errors.append(outcome.error)
                complain("error", outcome.error)
    if len(done) + len(errors) > 1:
        if report and done:
            from mdld_sep.report.index import write_index

            records = {job.folder: done[job.folder].record for job in work if job.folder in done}
            say(f"Index of reports: {write_index(output, records, errors)}")
        skipped = sum(result.skipped for result in done.values())
        say(
            f"{len(done) - skipped} separated, {skipped} skipped, {len(errors)} failed, "
            f"in {time.monotonic() - began:.1f} s"
        )
    if errors:
        raise click.exceptions.Exit(1)


def _show(job: "SeparationJob", result: "Separated", quiet: bool) -> None:
    import math

    from mdld_sep.mixing.positions import describe_position
    from mdld_sep.results.record import REPORT

    if result.skipped:
        if not quiet:
            say(f"{job.mixture}: skipped, since {job.folder} is up to date", aside=True)
        return
    record, was_counted = result.record, job.model is None and job.settings.sources == "auto"
    count = describe_count(len(result.model.means), was_counted, result.runner_up)
    say(f"{job.mixture}: {count}, in {job.folder}")
    rows = zip(record.stems, result.model.means, record.energy_shares, strict=True)
    cells = [[name, describe_position(mean), f"{share:.1%}"] for name, mean, share in rows]
    say_table([["file", "position", "energy"], *cells], text_columns=2)
    if record.gain != 1:
        decibels, stems = 20 * math.log10(record.gain), counted(len(cells), "stem")
        complain(
            "note", f"{job.mixture}: one gain of {decibels:+.2f} dB fits the {stems} into FLAC"
        )
    if job.report:
        say(f"  Report: {job.folder / REPORT}")
