"""A transcript for Word, Praat, ELAN and a spreadsheet. The same result gives the same bytes."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mdld_sep.core.tables.spreadsheet import write_csv
from mdld_sep.results.transcript.cues import Cue, spaced
from mdld_sep.results.transcript.formats import paragraphs_of, time_label

_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LEAST_SECONDS = 0.001
_NO_DATE = "2000-01-01T00:00:00+00:00"
_MEDIA_TYPES = {".wav": "audio/x-wav", ".mp3": "audio/mpeg"}


@dataclass(frozen=True)
class Exported:
    title: str
    seconds: float
    cues: Sequence[Cue]  # with no text, where there are only turns
    names: Sequence[str]  # of the cues' sources
    people: int  # so many of the first names get a tier even if they say nothing
    files: Sequence[str]  # the people's stems


def _plain(text: str) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def _tiers(result: Exported) -> dict[str, list[tuple[float, float, str]]]:
    """Each person's intervals, which in neither format may overlap or be empty."""
    tiers: dict[str, list[tuple[float, float, str]]] = {
        _plain(name): [] for name in result.names[: result.people]
    }
    for start, end, source, text in result.cues:
        own = tiers.setdefault(_plain(result.names[source]), [])
        first = round(max(start, own[-1][1] if own else 0), 3)
        own.append((first, round(max(end, first + _LEAST_SECONDS), 3), _plain(text) or "speech"))
    return tiers


def write_docx(path: Path, result: Exported) -> None:
    import docx  # noqa: PLC0415 - slow to import
    from docx.shared import RGBColor  # noqa: PLC0415

    document = docx.Document()
    properties = document.core_properties
    properties.title, properties.author, properties.comments = _plain(result.title)[:255], "", ""
    document.add_heading(_plain(result.title), 1)
    for own in paragraphs_of(result.cues):
        paragraph = document.add_paragraph()
        paragraph.add_run(f"[{time_label(own[0].start)}] ").font.color.rgb = RGBColor(96, 96, 96)
        paragraph.add_run(f"{_plain(result.names[own[0].source])}: ").bold = True
        paragraph.add_run(_plain(spaced([cue.text for cue in own])))
    document.save(packed := io.BytesIO())
    with zipfile.ZipFile(packed) as dated, zipfile.ZipFile(path, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)


def write_textgrid(path: Path, result: Exported) -> None:
    from praatio import textgrid  # noqa: PLC0415 - slow to import

    tiers = _tiers(result)
    end = max([result.seconds, *(own[-1][1] for own in tiers.values() if own)])
    grid = textgrid.Textgrid(0, end)
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, intervals, 0, end))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def write_eaf(path: Path, result: Exported) -> None:
    import pympi  # noqa: PLC0415 - slow to import

    document = pympi.Eaf(author="")
    document.adocument["DATE"] = _NO_DATE
    document.remove_tier("default")
    for name in map(_plain, result.files):
        kind = _MEDIA_TYPES.get(Path(name).suffix, "audio/*")
        document.add_linked_file(f"./{name}", f"./{name}", kind)
    for name, intervals in _tiers(result).items():
        document.add_tier(name, part=name)
        for start, end, text in intervals:
            document.add_annotation(name, round(start * 1000), round(end * 1000), text)
    document.to_file(str(path))


def write_sheet(path: Path, result: Exported) -> None:
    rows = ([x.start, x.end, _plain(result.names[x.source]), _plain(x.text)] for x in result.cues)
    write_csv(path, [["start", "end", "speaker", "text"], *rows])


WRITERS = {"docx": write_docx, "textgrid": write_textgrid, "eaf": write_eaf, "csv": write_sheet}
