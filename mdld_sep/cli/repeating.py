"""This call as the report repeats it: for one recording, and from any folder."""

import json
import os
from pathlib import Path

import click
from click.core import ParameterSource

from mdld_sep.batch.takes import Take
from mdld_sep.settings import Settings

# The page writes the first three itself, and the others are not about one result.
_LEFT_OUT = "join", "names", "only", "inputs", "output", "jobs", "scheduler", "skip_existing"


def command_for(take: Take, folder: Path, settings: Settings) -> tuple[tuple[str, ...], ...]:
    """In parts: the command with its inputs, and then each option with its value."""
    context = click.get_current_context()
    inputs = ["-"] if take.piped else map(os.path.abspath, take.paths)
    parts = [("mdld-sep", "separate", *inputs), ("-o", os.path.abspath(folder.parent))]
    for option in context.command.params:
        name = option.name or ""
        if context.get_parameter_source(name) != ParameterSource.COMMANDLINE or name in _LEFT_OUT:
            continue
        value = context.params[name]
        for each in value if isinstance(value, tuple) else [value]:
            is_a_path = isinstance(each, Path) or (name == "config" and os.path.isfile(each))
            shown = os.path.abspath(each) if is_a_path else str(each)
            parts.append((option.opts[0],) if each is True else (option.opts[0], shown))
    folders = {"learned.weights": settings.learned.weights}
    folders["transcript.model"] = settings.transcript.model
    parts += [
        ("--set", f"{key}={json.dumps(os.path.abspath(path))}")
        for key, path in folders.items()
        if path and os.path.isdir(path)
    ]
    return tuple(parts)
