"""index.html: the reports in an output folder."""

import html
import itertools
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from mdld_sep.core.atomic import write_text
from mdld_sep.core.wording import counted
from mdld_sep.results.record import AFTER_THE_SOURCES, REPORT, Record, results_under
from mdld_sep.results.report.colours import MUTED, source_colour
from mdld_sep.results.report.markup import SIGNATURE, link, notices, page, text

_FAILURE = re.compile(r'<div data-failed="(\w+)"><p [^>]*><b>Failed:</b> (.*?)\.</p>', re.DOTALL)


def index_for(output: Path, create: bool) -> Path | None:
    """The index in `output`, or else one above that lists it. A user's own page keeps its name."""
    if (own := _name_in(output)).exists() or create:
        return own
    below = Path(os.path.abspath(output))
    for path in map(_name_in, below.parents):
        start = f'href="{link(below.relative_to(path.parent))}/'
        if os.path.isfile(path) and start in path.read_text("utf-8", "replace"):
            return path
    return None


def update_index(path: Path, failures: Mapping[str, str], tried: Collection[str]) -> None:
    """List every report beside or under it, earlier ones too.

    Inputs go by the digests of their places. An earlier failure stays until its input is `tried`.
    """
    earlier = _FAILURE.findall(path.read_text("utf-8", "replace")) if path.exists() else []
    failures = {key: html.unescape(x) for key, x in earlier if key not in tried} | dict(failures)
    failed = "".join(
        f'<div data-failed="{key}">{notices("Failed", [x])}</div>' for key, x in failures.items()
    )
    items = "".join(
        _item(folder.relative_to(path.parent), record)
        for folder, record in results_under(path.parent)
        if REPORT in record.files
    )
    body = f'{failed}<h1>Separated mixtures</h1>\n<ul class="index">\n{items}</ul>'
    write_text(path, page("Separated mixtures", body))


def _item(folder: Path, record: Record) -> str:
    is_own = [Path(name).stem not in AFTER_THE_SOURCES for name in record.stems]
    bar = "".join(
        f'<i style="width:{share:.1%};background:{source_colour(index) if own else MUTED}"></i>'
        for index, (share, own) in enumerate(zip(record.energy_shares, is_own, strict=False))
    )
    return f"""<li><a href="{link(folder / REPORT)}">{text(folder.as_posix())}</a>
<span>{counted(sum(is_own), "track" if record.tracks else "source")}</span>
<div class="shares" title="Shares of the energy">{bar}</div>
{notices("Warning", record.warnings)}</li>
"""


def _name_in(folder: Path) -> Path:
    names = itertools.chain(["index.html"], (f"index_{n}.html" for n in itertools.count(2)))
    return next(folder / name for name in names if _is_ours_or_free(folder / name))


def _is_ours_or_free(path: Path) -> bool:
    if not os.path.isfile(path):
        return not os.path.lexists(path)
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(1024)
    except OSError:
        return False
