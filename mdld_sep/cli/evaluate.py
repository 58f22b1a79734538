"""`mdld-sep evaluate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.help import GroupedCommand
from mdld_sep.cli.output import complain, progress_bar, say, say_table
from mdld_sep.core.wording import counted, listed, measure_title

if TYPE_CHECKING:
    from mdld_sep.batch.comparing import Compared, System
    from mdld_sep.batch.evaluating import Scored, ScoringJob

EXAMPLES = """\b
Examples:
  mdld-sep evaluate tracks/ separated/mix/
  mdld-sep evaluate sisec/ separated/ --json scores.json --jobs 2
  mdld-sep evaluate sisec/ paper/ ours/ theirs/ --latex table.tex --plot scores.pdf
  mdld-sep evaluate musdb/test separated/ --window 1
  mdld-sep evaluate reference.wav estimate.wav"""
MEASURES = "sdr", "isr", "sir", "sar", "si_sdr", "sdr_gain", "si_sdr_gain"
SLOW_SECONDS = 30  # of mir_eval's work, after which the other engine is worth a note
_GROUPS = {
    "Scores": "--json --csv --window",
    "The table of systems": "--markdown --latex --plot --measure",
}


@click.command(cls=GroupedCommand, groups=_GROUPS, epilog=EXAMPLES)
@click.argument("references", type=options.PATH)
@click.argument("estimates", metavar="ESTIMATES...", nargs=-1, required=True, type=options.PATH)
@click.option("--json", "json_file", type=options.PATH, metavar="FILE", help="Also write JSON.")
@click.option("--csv", "csv_file", type=options.PATH, metavar="FILE", help="Also write CSV.")
@click.option("--markdown", type=options.PATH, metavar="FILE", help="Write the table of systems.")
@click.option("--latex", type=options.PATH, metavar="FILE", help="The same in LaTeX.")
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw it as .png, .svg or .pdf.")
@click.option(
    "--measure", default="sdr", metavar="NAME,...",
    help=f"Of that table: any of {', '.join(MEASURES)}. The default is the first.",
)  # fmt: skip
@click.option("--window", metavar="SECONDS", help="Also give medians over windows, as for MUSDB.")
@options.jobs_option
@options.common_options
def evaluate(
    *,
    references: Path,
    estimates: tuple[Path, ...],
    json_file: Path | None,
    csv_file: Path | None,
    markdown: Path | None,
    latex: Path | None,
    plot: Path | None,
    measure: str,
    window: str | None,
    jobs: int,
    quiet: bool,
    **layers: Any,
) -> None:
    """Score separated sources with BSS_EVAL v3, in dB.

    Give two folders: the references and the estimates of one mixture, or a whole data set and
    the output of separate for it. Or give two files. Several ESTIMATES are set side by side, and
    each is compared with the first.
    """
    settings = options.resolve_settings({"evaluate.window_seconds": window}, **layers)
    options.require_suffix("--plot", plot, options.PICTURE_SUFFIXES)
    measures = list(dict.fromkeys(word.strip().lower() for word in measure.split(",")))
    if unknown := [name for name in measures if name not in MEASURES]:
        options.wrong_usage(f"--measure takes {listed(MEASURES)}, not {unknown[0]!r:.40}")
    from mdld_sep.batch.comparing import System, compare, system_names
    from mdld_sep.batch.evaluating import ScoringJob
    from mdld_sep.batch.runners import threads_per_job
    from mdld_sep.batch.score_sheets import write_csv_scores, write_json_scores
    from mdld_sep.scoring.datasets.pairing import pair_up

    paired = [pair_up(references, each, settings.evaluate.references) for each in estimates]
    names = system_names(estimates)
    systems = [System(name, [], lines) for name, (_, lines) in zip(names, paired, strict=True)]
    pairings = [(number, x) for number, (each, _) in enumerate(paired) for x in each]
    processes = min(jobs, len(pairings))
    threads = threads_per_job(settings, processes)
    work = [ScoringJob(x, settings.evaluate, threads, number) for number, x in pairings]
    _protect([json_file, csv_file, markdown, latex, plot], work, options.config_file(layers))
    _warn_of_left_out(systems)
    _score(work, systems, processes, quiet)
    scored = sum(len(system.mixtures) for system in systems)
    if scored > 1 and not systems[1:]:
        _sum_up(systems[0].mixtures)
    compared = None
    try:
        if scored and (systems[1:] or markdown or latex or plot):
            compared = compare(systems, measures)
    finally:  # each system's scores are worth having, even if they cannot be compared
        if scored and json_file:
            write_json_scores(json_file, systems, compared, settings.evaluate)
        if scored and csv_file:
            write_csv_scores(csv_file, systems)
    if compared:
        _present(compared, markdown, latex, plot)
    if scored < len(work):
        raise click.exceptions.Exit(1)


def _protect(outputs: list[Path | None], work: list["ScoringJob"], configs: list[Path]) -> None:
    from mdld_sep.core.atomic import protect_inputs
    from mdld_sep.results.record import protect_results

    read = [x for job in work for x in (*job.pairing.references, *job.pairing.estimates)]
    read += [job.pairing.mixture for job in work if job.pairing.mixture]
    protect_inputs(outputs, [*read, *configs])
    protect_results(outputs)


def _warn_of_left_out(systems: list["System"]) -> None:
    """Each line once. With several systems, it names those that it is about, unless that is all."""
    for line in dict.fromkeys(line for system in systems for line in system.left_out):
        whose = [system.name for system in systems if line in system.left_out]
        complain("warning", f"{listed(whose)}: {line}" if len(whose) < len(systems) else line)


def _score(work: list["ScoringJob"], systems: list["System"], processes: int, quiet: bool) -> None:
    """Adds each outcome to its system."""
    from mdld_sep.batch.evaluating import score_files
    from mdld_sep.batch.runners import run_jobs

    spent = 0.0
    with progress_bar("scoring", len(work), quiet) as advance:
        for job, outcome in run_jobs(score_files, work, processes, advance):
            system, scored = systems[job.system], outcome.result
            whose = f"{system.name}: " if len(systems) > 1 else ""
            if not scored:
                system.left_out.append(outcome.error)
                complain("error", whose + outcome.error)
                continue
            system.mixtures.append(scored)
            if len(systems) == 1:
                _show(scored)
            for note in scored.notes:
                complain("note", f"{whose}{scored.name}: {note}")
            before, spent = spent, spent + scored.seconds * (scored.engine == "mir_eval")
            if before <= SLOW_SECONDS < spent and job.settings.engine == "auto":
                complain(
                    "note",
                    "mir_eval is slow on this set; --set evaluate.engine=blocks gives the same "
                    "scores within 0.01 dB, many times faster",
                )


def _present(
    compared: "Compared", markdown: Path | None, latex: Path | None, plot: Path | None
) -> None:
    from mdld_sep.core.atomic import write_text
    from mdld_sep.core.tables import typesetting
    from mdld_sep.scoring.comparison import side_by_side

    table, rows = compared.comparisons[0], side_by_side(compared.comparisons)
    measures = listed([each.measure for each in compared.comparisons])
    caption = f"Mean {measures} in dB, on {counted(len(table.mixtures), 'mixture')}."
    if table.systems[1:]:
        caption += f" Differences are from {table.systems[0]}."
        say(caption)
        say_table(rows, text_columns=1)
    for line in compared.not_compared:
        say(line)
    for doubt in compared.doubts:
        complain("warning", doubt)
    caveats = [f"{line}." for line in (*compared.not_compared, *compared.doubts)]
    if markdown:
        write_text(markdown, typesetting.markdown(" ".join([caption, *caveats]), rows))
    if latex:
        text = typesetting.latex(" ".join([caption, *caveats]), rows, 1 + len(table.mixtures))
        write_text(latex, text)
    if plot:
        from mdld_sep.scoring.plot import save_comparisons

        save_comparisons(plot, compared.comparisons, caveats)


def _show(scored: "Scored") -> None:
    say(f"{scored.name}: {scored.measures[:-1]} measures, dB, by {scored.engine}")
    names = [[row.reference, row.estimate or "-"] for row in scored.rows]
    rows = [row.decibels for row in scored.rows]
    _table(["reference", "estimate"], [*names, ["mean", ""]], [*rows, scored.mean])
    if windows := scored.rows[0].windows:
        say(f"  Medians over {counted(len(windows['sdr']), 'window')}:")
        _table(["reference", "estimate"], names, [row.median for row in scored.rows])


def _table(header: list[str], names: list[list[str]], rows: list[dict[str, float]]) -> None:
    keys = [key for key in rows[0] if not all(math.isnan(row[key]) for row in rows)]
    cells = [
        [*name, *("-" if math.isnan(row[key]) else f"{row[key]:.2f}" for key in keys)]
        for name, row in zip(names, rows, strict=True)
    ]
    say_table([[*header, *map(measure_title, keys)], *cells], text_columns=len(header))


def _sum_up(scored: list["Scored"]) -> None:
    from mdld_sep.batch.evaluating import by_kind, mean_of, medians_by_stem

    if medians := medians_by_stem(scored):
        say("Medians over the mixtures, of their medians over windows:")
        _table(["reference"], [[name] for name in medians], list(medians.values()))
    kinds = by_kind(scored)
    groups = {f"{kind} mixture": each for kind, each in kinds.items() if len(each) < len(scored)}
    for noun, members in (groups | {"mixture": scored}).items():
        means = mean_of([each.mean for each in members]).items()
        shown = ", ".join(f"{measure_title(key)} {x:.2f}" for key, x in means if not math.isnan(x))
        measures = " and ".join(sorted({each.measures[:-1] for each in members}))
        say(f"Mean of {counted(len(members), noun)} ({measures} measures, dB): {shown}")
