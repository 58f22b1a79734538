"""`mdld-sep evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import complain, counted, progress_bar, say, say_table

if TYPE_CHECKING:
    from mdld_sep.batch.evaluating import Scored

EXAMPLES = """\b
Examples:
  mdld-sep evaluate tracks/ separated/mix/
  mdld-sep evaluate sisec/ separated/ --json scores.json --jobs 2"""


@click.command(epilog=EXAMPLES)
@click.argument("references", type=options.PATH)
@click.argument("estimates", type=options.PATH)
@click.option("--json", "json_file", type=options.PATH, metavar="FILE", help="Also write JSON.")
@click.option("--csv", "csv_file", type=options.PATH, metavar="FILE", help="Also write CSV.")
@options.jobs_option
@options.common_options
def evaluate(
    *,
    references: Path,
    estimates: Path,
    json_file: Path | None,
    csv_file: Path | None,
    jobs: int,
    quiet: bool,
    **layers: Any,
) -> None:
    """Score separated sources with BSS_EVAL v3, in dB.

    Give two folders: the references and the estimates of one mixture, or a whole data set and
    the output of separate for it.
    """
    settings = options.resolve_settings({}, **layers)
    from mdld_sep.atomic import protect_inputs
    from mdld_sep.batch.evaluating import ScoringJob, mean_of, score_files
    from mdld_sep.batch.runners import run_jobs, threads_per_job
    from mdld_sep.batch.score_sheets import write_csv_scores, write_json_scores
    from mdld_sep.datasets.pairing import pair_folders

    pairings, left_out = pair_folders(references, estimates, settings.evaluate.references)
    read = [path for pairing in pairings for path in (*pairing.references, *pairing.estimates)]
    protect_inputs([json_file, csv_file], [*read, *options.config_file(layers)])
    for line in left_out:
        complain("warning", line)
    processes = min(jobs, len(pairings))
    threads = threads_per_job(settings, processes)
    work = [ScoringJob(pairing, settings.evaluate, threads) for pairing in pairings]
    scored = []
    with progress_bar("scoring", len(work), quiet) as advance:
        for _, outcome in run_jobs(score_files, work, processes, advance):
            if outcome.result:
                scored.append(outcome.result)
                _show(outcome.result)
            else:
                left_out.append(outcome.error)
                complain("error", outcome.error)
    if len(scored) > 1:
        means = mean_of([each.mean for each in scored]).items()
        shown = ", ".join(f"{key.upper()} {x:.2f}" for key, x in means if not math.isnan(x))
        kinds = " and ".join(sorted({each.measures[:-1] for each in scored}))
        say(f"Mean of {counted(len(scored), 'mixture')} ({kinds} measures, dB): {shown}")
    if scored and json_file:
        write_json_scores(json_file, scored, left_out)
    if scored and csv_file:
        write_csv_scores(csv_file, scored)
    if len(scored) < len(work):
        raise click.exceptions.Exit(1)


def _show(scored: "Scored") -> None:
    measures = [key for key, value in scored.mean.items() if not math.isnan(value)]

    def numbers(decibels: dict[str, float]) -> list[str]:
        return ["-" if math.isnan(decibels[key]) else f"{decibels[key]:.2f}" for key in measures]

    say(f"{scored.name}: {scored.measures[:-1]} measures, dB")
    rows = [[row.reference, row.estimate or "-", *numbers(row.decibels)] for row in scored.rows]
    header = ["reference", "estimate", *map(str.upper, measures)]
    say_table([header, *rows, ["mean", "", *numbers(scored.mean)]], text_columns=2)
    for note in scored.notes:
        complain("note", f"{scored.name}: {note}")
