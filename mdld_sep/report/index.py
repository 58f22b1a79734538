"""index.html: the reports of a batch."""

import itertools
import os
from pathlib import Path

from mdld_sep.atomic import write_text
from mdld_sep.report.colours import source_colour
from mdld_sep.report.markup import SIGNATURE, link, notices, page, text
from mdld_sep.results.record import REPORT, Record


def write_index(output: Path, records: dict[Path, Record], errors: list[str]) -> Path:
    """List these result folders. A page that someone else wrote keeps its name."""
    items = "".join(_item(folder.relative_to(output), record) for folder, record in records.items())
    body = (
        f'{notices("Failed", errors)}<h1>Separated mixtures</h1>\n<ul class="index">\n{items}</ul>'
    )
    names = itertools.chain(["index.html"], (f"index_{n}.html" for n in itertools.count(2)))
    path = next(output / name for name in names if _is_ours_or_free(output / name))
    write_text(path, page("Separated mixtures", body))
    return path


def _item(folder: Path, record: Record) -> str:
    bar = "".join(
        f'<i style="width:{share:.1%};background:{source_colour(index)}"></i>'
        for index, share in enumerate(record.energy_shares)
    )
    count = len(record.stems)
    return f"""<li><a href="{link(folder / REPORT)}">{text(folder.as_posix())}</a>
<span>{count} source{"s" * (count > 1)}</span>
<div class="shares" title="Shares of the energy">{bar}</div>
{notices("Warning", record.warnings)}</li>
"""


def _is_ours_or_free(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(1024)
    except OSError:
        return not os.path.lexists(path)
