"""`mdld-sep edit`."""

from pathlib import Path
from typing import Any

import click

from mdld_sep.cli import options
from mdld_sep.cli.help import GroupedCommand
from mdld_sep.cli.output import pass_on, progress_bar, say
from mdld_sep.cli.showing import show_result
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.wording import counted

EXAMPLES = """\b
Examples:
  mdld-sep edit separated/meeting
  mdld-sep edit separated/meeting --names anna,ben,cleo
  mdld-sep edit separated/meeting --turns-from separated/meeting/turns.txt
  mdld-sep edit separated/meeting --join 1+3 --mixdown
  mdld-sep edit separated/meeting --undo"""
_GROUPS = {
    "The editor": "--no-browser --port",
    "Who is who": "--names --voices --join --turns-from --undo",
    "More to write": "--transcribe --vocabulary --export --mixdown --mixdown-format --report",
}


@click.command(cls=GroupedCommand, groups=_GROUPS, epilog=EXAMPLES)
@click.argument("folder", metavar="RESULT", type=options.PATH)
@click.option("--no-browser", is_flag=True, help="Only print the editor's link.")
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="By default, any free one."
)
@options.people_options
@click.option("--undo", is_flag=True, help="Take back the last edit. It may be repeated.")
@options.output_options
@options.common_options
def edit(
    *,
    folder: Path,
    turns_from: Path | None,
    voices: Path | None,
    report: bool,
    undo: bool,
    no_browser: bool,
    port: int | None,
    quiet: bool,
    **layers: Any,
) -> None:
    """Correct a result, or add to it. It needs only the folder that separate wrote.

    With no options it opens an editor in your browser; RESULT may then be a batch's folder.
    Numbers and order are those of the files as they are now. Words that you have corrected in
    transcript.json reach the other formats.
    """
    flags = options.output_flags(layers)
    is_asked = any(flags.values()) or turns_from or voices or report
    if (is_asked or undo) and (no_browser or port is not None):
        options.wrong_usage("--no-browser and --port are for the editor; give no other option")
    if undo and is_asked:
        options.wrong_usage("--undo takes back the last edit; give it alone")
    from mdld_sep.batch.editing import EditJob, edit_folder, kept_settings
    from mdld_sep.core.timeline.formats import read_labels
    from mdld_sep.results.editing.request import outputs_asked
    from mdld_sep.voices.samples import read_voices

    settings = options.resolve_settings(flags, **layers, base=kept_settings(folder))
    if not (is_asked or undo or outputs_asked(settings, report) or settings.output.names):
        from mdld_sep.cli.editor.running import serve

        serve(folder, settings, port or 0, open_browser=not no_browser)
        return
    said: list[str] = []
    try:
        with collect_warnings() as said, progress_bar("editing", 1, quiet) as advance:
            labels = tuple(read_labels(turns_from)) if turns_from else ()
            known = read_voices(voices, settings) if voices else None
            job = EditJob(folder, settings, labels, turns_from, known, report, undo)
            result = edit_folder(job, advance)
    finally:
        pass_on(folder, said)
    say(f"{folder}: {'undone; ' if undo else ''}{counted(len(result.stems), 'file')}")
    show_result(result, folder)
