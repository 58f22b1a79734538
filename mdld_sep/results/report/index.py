"""index.html: the reports in an output folder."""

import contextlib
import itertools
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path

from mdld_sep.core.atomic import write_text
from mdld_sep.core.wording import counted
from mdld_sep.results.record import AFTER_THE_SOURCES, REPORT, Record, results_under
from mdld_sep.results.report.colours import MUTED, source_colour
from mdld_sep.results.report.markup import SIGNATURE, link, rendered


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
    remembered = path.with_name(f".{path.stem}-failures.json")
    earlier: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        earlier = dict(json.loads(remembered.read_bytes()))
    failures = {key: line for key, line in earlier.items() if key not in tried} | dict(failures)
    items = [
        _item(folder.relative_to(path.parent), record)
        for folder, record in results_under(path.parent)
        if REPORT in record.files
    ]
    write_text(
        path, rendered("index.html", title="Results", failures=failures.values(), items=items)
    )
    if failures:
        write_text(remembered, json.dumps(failures))
    else:
        remembered.unlink(missing_ok=True)


def _item(folder: Path, record: Record) -> dict[str, object]:
    is_own = [Path(name).stem not in AFTER_THE_SOURCES for name in record.stems]
    colours = [source_colour(index) if own else MUTED for index, own in enumerate(is_own)]
    return {
        "name": folder.as_posix(),
        "address": link(folder / REPORT),
        "count": counted(sum(is_own), "track" if record.tracks else "source"),
        "shares": zip(record.energy_shares, colours, strict=False),
        "warnings": record.warnings,
    }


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
