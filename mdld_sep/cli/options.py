"""Options that several commands share, and the settings that they add up to."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import click

from mdld_sep.cli.output import complain
from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_JOBS, MAX_SOURCES

if TYPE_CHECKING:
    from mdld_sep.core.settings import Settings

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)  # readers report a bad path themselves
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

sources_option = click.option(
    "-n", "--sources", metavar="N", help=f"How many sources: 1 to {MAX_SOURCES}, or auto (default)."
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    default=1,
    metavar="N",
    help="Work on this many mixtures at a time.",
)
plot_option = click.option(
    "--plot", type=PATH, metavar="FILE", help="Draw the directions as .png, .svg or .pdf."
)


def recording_options(command: Command) -> Command:
    """Adds `merge`, and the options that `recording_flags` takes."""
    options = [
        click.option(
            "--mixing", metavar="KIND",
            help="instantaneous (panned), convolutive (microphones in a room), or auto (default).",
        ),
        click.option("--start", metavar="TIME", help="Begin here: seconds, or [H:]M:S."),
        click.option("--end", metavar="TIME", help="Stop here."),
        click.option("--channels", metavar="2-5,8", help="Use just these channels."),
        click.option("--merge", is_flag=True, help="The inputs are one recording: line them up."),
    ]  # fmt: skip
    return _with_options(command, options)


def people_options(command: Command) -> Command:
    options = [
        click.option("--names", metavar="A,B,...", help="Names for the files, in their order."),
        click.option(
            "--voices", type=PATH, metavar="DIR",
            help="Name the people whose voices these are: a file for each, named after them.",
        ),
        click.option("--join", metavar="1+4,...", help="These files are one person or source."),
        click.option(
            "--turns-from", type=PATH, metavar="FILE",
            help="Who speaks when, as RTTM or Audacity labels: a file for each name.",
        ),
    ]  # fmt: skip
    return _with_options(command, options)


def output_options(command: Command) -> Command:
    """Adds `report`, and the options that `output_flags` takes."""
    options = [
        click.option("--transcribe", is_flag=True, help="Write who said what, with subtitles."),
        click.option("--vocabulary", metavar="A,B,...", help="Words and names to expect."),
        click.option("--export", metavar="docx,...", help="Also as docx, textgrid, eaf or csv."),
        click.option(
            "--mixdown", is_flag=True, help="Write an even mix, and sessions for editors."
        ),
        click.option("--mixdown-format", metavar="mp3", help="Of that mix: wav, flac, mp3 or ogg."),
        click.option("--report", is_flag=True, help="Write report.html, a page to share."),
    ]  # fmt: skip
    return _with_options(command, options)


def output_flags(layers: dict[str, Any]) -> dict[str, object]:
    """Take those options, --names and --join out of `layers`, by the names of their settings."""
    layers["mixdown"] |= bool(layers["mixdown_format"])
    names = "names", "join", "transcribe", "export", "mixdown", "mixdown_format"
    flags = {f"output.{name}": layers.pop(name) or None for name in names}
    return flags | {"transcript.vocabulary": layers.pop("vocabulary")}


def recording_flags(layers: dict[str, Any]) -> dict[str, object]:
    """Take those options out of `layers`, by the names of their settings."""
    names = {"mixing": "mixing", "input.start": "start", "input.end": "end"}
    names["input.channels"] = "channels"
    return {key: layers.pop(name) for key, name in names.items()}


def listed(text: str | None) -> list[str] | None:
    return None if text is None else [word.strip(" °") for word in text.split(",")]


def _with_options(command: Command, options: list[Any]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def common_options(command: Command) -> Command:
    """Adds `quiet`, and the `config`, `changes` and `seed` that `resolve_settings` takes."""
    options = [
        click.option(
            "--config",
            metavar="NAME_OR_FILE",
            help="Settings: a name such as paper-speech, or YAML.",
        ),
        click.option(
            "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change one setting."
        ),
        click.option("--seed", metavar="N", help="Seed of every random choice."),
        click.option("--quiet", is_flag=True, help="Print only results, warnings and errors."),
    ]
    return _with_options(command, options)


def resolve_settings(
    flags: dict[str, object],
    config: str | None,
    changes: tuple[str, ...],
    seed: str | None,
    base: dict[str, object] | None = None,
) -> "Settings":
    """The default, then `base`, then the config, then --set, then the `flags` that were given."""
    from mdld_sep.core.settings.documents import parse_yaml
    from mdld_sep.core.settings.loading import settings_over

    overrides = {}
    try:
        for change in changes:
            key, equals, value = change.partition("=")
            if not equals:
                raise InputError(f"--set {change}: expected KEY=VALUE, such as masks.q=0.9")
            with naming(f"--set {key}"):
                overrides[key.strip()] = parse_yaml(value)
        overrides |= {key: x for key, x in (flags | {"seed": seed}).items() if x is not None}
        settings = settings_over(base or {}, config, overrides)
        if settings.input.end is not None and settings.input.end <= settings.input.start:
            raise InputError("--end must come after --start")
        return settings
    except InputError as error:
        wrong_usage(str(error))


def ready_to_transcribe(settings: "Settings", fetch: bool) -> "Settings":
    """Whatever can go wrong at once does so before any separating."""
    from mdld_sep.results.transcript.models import prepare

    if os.path.isdir(folder := os.path.expanduser(settings.transcript.model)):
        transcript = dataclasses.replace(settings.transcript, model=os.path.abspath(folder))
        settings = dataclasses.replace(settings, transcript=transcript)
    if fetch:  # a cluster's workers do so themselves
        prepare(settings.transcript)
    return settings


def config_file(layers: dict[str, Any]) -> list[Path]:
    """The --config, as an input that no output may replace."""
    return [Path(layers["config"])] if layers["config"] else []


def require_suffix(option: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    if path and path.suffix.lower() not in suffixes:
        wrong_usage(f"{option} {path}: the name must end in {' or '.join(suffixes)}")


def wrong_usage(message: str) -> NoReturn:
    complain("error", message)
    raise click.exceptions.Exit(2)
