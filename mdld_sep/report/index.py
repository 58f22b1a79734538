"""index.html: the reports in an output folder."""

import itertools
import os
from pathlib import Path

from mdld_sep.atomic import write_text
from mdld_sep.report.colours import source_colour
from mdld_sep.report.markup import SIGNATURE, link, notices, page, text
from mdld_sep.results.record import REPORT, Record, results_under
from mdld_sep.words import counted


def update_index(output: Path, errors: list[str], create: bool) -> Path | None:
    """List every report under `output`, earlier ones too. A user's own page keeps its name."""
    names = itertools.chain(["index.html"], (f"index_{n}.html" for n in itertools.count(2)))
    path = next(output / name for name in names if _is_ours_or_free(output / name))
    if not (create or path.exists()):
        return None
    reported = [(x, record) for x, record in results_under(output) if REPORT in record.files]
    items = "".join(_item(folder.relative_to(output), record) for folder, record in reported)
    body = (
        f'{notices("Failed", errors)}<h1>Separated mixtures</h1>\n<ul class="index">\n{items}</ul>'
    )
    write_text(path, page("Separated mixtures", body))
    return path


def _item(folder: Path, record: Record) -> str:
    bar = "".join(
        f'<i style="width:{share:.1%};background:{source_colour(index)}"></i>'
        for index, share in enumerate(record.energy_shares)
    )
    return f"""<li><a href="{link(folder / REPORT)}">{text(folder.as_posix())}</a>
<span>{counted(len(record.stems), "source")}</span>
<div class="shares" title="Shares of the energy">{bar}</div>
{notices("Warning", record.warnings)}</li>
"""


def _is_ours_or_free(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(1024)
    except OSError:
        return not os.path.lexists(path)
