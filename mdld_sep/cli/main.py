"""The `mdld-sep` command."""

import atexit
import gc
import glob
import io
import os
import signal
import sys
from typing import Any

import click

from mdld_sep.cli.edit import edit
from mdld_sep.cli.evaluate import evaluate
from mdld_sep.cli.fit import fit
from mdld_sep.cli.output import announce_downloads, complain
from mdld_sep.cli.sample import sample
from mdld_sep.cli.separate import separate
from mdld_sep.core.allocator import keep_freed_memory
from mdld_sep.core.errors import InputError
from mdld_sep.core.version import __version__
from mdld_sep.core.wording import OUT_OF_MEMORY


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            complain("error", str(error))
            ctx.exit(1)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (OSError, MemoryError) as error:
            complain("error", OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error))
            ctx.exit(1)
        except KeyboardInterrupt:
            complain("error", "interrupted; finished results are whole")
            ctx.exit(128 + signal.SIGINT)


@click.group(
    cls=_Commands,
    commands=[separate, edit, fit, evaluate, sample],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  mdld-sep separate mix.wav",
)
@click.version_option(__version__, prog_name="mdld-sep")
def commands() -> None:
    """Split a recording into more sources than it has channels: a band, a meeting or a podcast.

    It implements Mitianoudis's mixtures of Directional Laplacian Distributions (MDLD, 2012), and
    goes past them. fit and sample also take any directional data.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    # As an exception, a kill or a closed terminal lets the work in hand clear away its drafts.
    for name in ("SIGTERM", "SIGHUP"):
        if (kill := getattr(signal, name, None)) and signal.getsignal(kill) != signal.SIG_IGN:
            signal.signal(kill, lambda number, _: sys.exit(128 + number))
    keep_freed_memory()
    announce_downloads()
    gc.set_threshold(50_000)  # imports make many objects, and arrays are freed without it
    atexit.register(gc.freeze)  # nor need the interpreter look through them all as it ends
    arguments = with_wildcards_expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    commands(arguments, prog_name="mdld-sep")


def with_wildcards_expanded(arguments: list[str]) -> list[str]:
    """Windows leaves that to the program. Only * and ? are wild: take[1].wav is a name."""
    expanded = []
    for argument in map(os.path.expanduser, arguments):
        is_wild = "*" in argument or "?" in argument
        pattern = argument.replace("[", "[[]")
        expanded += (sorted(glob.glob(pattern, recursive=True)) if is_wild else []) or [argument]
    return expanded
