"""`mdld-sep evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.output import complain, progress_bar, say, say_table
from mdld_sep.words import counted

if TYPE_CHECKING:
    from mdld_sep.batch.evaluating import Scored

EXAMPLES = """\b
Examples:
  mdld-sep evaluate tracks/ separated/mix/
  mdld-sep evaluate sisec/ separated/ --json scores.json --jobs 2
  mdld-sep evaluate musdb/test separated/ --window 1
  mdld-sep evaluate reference.wav estimate.wav"""
_TITLES = {"si_sdr": "SI-SDR", "sdr_gain": "SDR gain", "si_sdr_gain": "SI-SDR gain"}


@click.command(epilog=EXAMPLES)
@click.argument("references", type=options.PATH)
@click.argument("estimates", type=options.PATH)
@click.option("--json", "json_file", type=options.PATH, metavar="FILE", help="Also write JSON.")
@click.option("--csv", "csv_file", type=options.PATH, metavar="FILE", help="Also write CSV.")
@click.option("--window", metavar="SECONDS", help="Also give medians over windows, as for MUSDB.")
@options.jobs_option
@options.common_options
def evaluate(
    *,
    references: Path,
    estimates: Path,
    json_file: Path | None,
    csv_file: Path | None,
    window: str | None,
    jobs: int,
    quiet: bool,
    **layers: Any,
) -> None:
    """Score separated sources with BSS_EVAL v3, in dB.

    Give two folders: the references and the estimates of one mixture, or a whole data set and
    the output of separate for it. Or give two files.
    """
    settings = options.resolve_settings({"evaluate.window_seconds": window}, **layers)
    from mdld_sep.atomic import protect_inputs
    from mdld_sep.batch.evaluating import ScoringJob, score_files
    from mdld_sep.batch.runners import run_jobs, threads_per_job
    from mdld_sep.batch.score_sheets import write_csv_scores, write_json_scores
    from mdld_sep.datasets.pairing import pair_up
    from mdld_sep.results.record import protect_results

    pairings, left_out = pair_up(references, estimates, settings.evaluate.references)
    read = [path for pairing in pairings for path in (*pairing.references, *pairing.estimates)]
    read += [pairing.mixture for pairing in pairings if pairing.mixture]
    protect_inputs([json_file, csv_file], [*read, *options.config_file(layers)])
    protect_results([json_file, csv_file])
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
        _sum_up(scored)
    if scored and json_file:
        write_json_scores(json_file, scored, left_out, settings.evaluate.window_seconds)
    if scored and csv_file:
        write_csv_scores(csv_file, scored)
    if len(scored) < len(work):
        raise click.exceptions.Exit(1)


def _show(scored: "Scored") -> None:
    say(f"{scored.name}: {scored.measures[:-1]} measures, dB, by {scored.engine}")
    names = [[row.reference, row.estimate or "-"] for row in scored.rows]
    rows = [row.decibels for row in scored.rows]
    _table(["reference", "estimate"], [*names, ["mean", ""]], [*rows, scored.mean])
    if windows := scored.rows[0].windows:
        say(f"  Medians over {counted(len(windows['sdr']), 'window')}:")
        _table(["reference", "estimate"], names, [row.median for row in scored.rows])
    for note in scored.notes:
        complain("note", f"{scored.name}: {note}")


def _table(header: list[str], names: list[list[str]], rows: list[dict[str, float]]) -> None:
    keys = [key for key in rows[0] if not all(math.isnan(row[key]) for row in rows)]
    cells = [
        [*name, *("-" if math.isnan(row[key]) else f"{row[key]:.2f}" for key in keys)]
        for name, row in zip(names, rows, strict=True)
    ]
    say_table([[*header, *map(_title, keys)], *cells], text_columns=len(header))


def _title(key: str) -> str:
    return _TITLES.get(key, key.upper())


def _sum_up(scored: list["Scored"]) -> None:
    from mdld_sep.batch.evaluating import by_kind, mean_of, medians_by_stem

    if medians := medians_by_stem(scored):
        say("Medians over the mixtures, of their medians over windows:")
        _table(["reference"], [[name] for name in medians], list(medians.values()))
    kinds = by_kind(scored)
    groups = {f"{kind} mixture": each for kind, each in kinds.items() if len(each) < len(scored)}
    for noun, members in (groups | {"mixture": scored}).items():
        means = mean_of([each.mean for each in members]).items()
        shown = ", ".join(f"{_title(key)} {x:.2f}" for key, x in means if not math.isnan(x))
        measures = " and ".join(sorted({each.measures[:-1] for each in members}))
        say(f"Mean of {counted(len(members), noun)} ({measures} measures, dB): {shown}")
