"""The one place where users' text files are decoded."""

import codecs
import io
import os
from collections.abc import Iterator
from pathlib import Path

from mdld_sep.core.errors import InputError

_PIECE = _LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Only comments, titles and ° hold more than ASCII, so the exact code page does not matter."""
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("mdld-sep", _as_code_page)


def read_text(path: Path, most_bytes: int, is_prose: bool = False) -> str:
    """A file's text with plain line ends, whichever encoding it was saved in.

    Unless it `is_prose`, a typesetter's spaces and minus signs become plain ones.
    """
    return "".join(read_in_pieces(path, most_bytes, is_prose))


def read_in_pieces(path: Path, most_bytes: int, is_prose: bool = False) -> Iterator[str]:
    """The same text, a few whole lines at a time."""
    too_long = InputError(f"{path}: larger than the limit of {most_bytes >> 20} MiB")
    try:
        with path.open("rb") as binary:
            if os.fstat(binary.fileno()).st_size > most_bytes:
                raise too_long
            file, done = io.TextIOWrapper(binary, _encoding(binary.peek(4)), "mdld-sep"), 0
            while text := file.read(_PIECE) + file.readline(_LONGEST_LINE):
                if (done := done + len(text)) > most_bytes:  # a pipe has no size to check
                    raise too_long
                if "\0" in text:
                    raise InputError(f"{path}: not a text file; save it as UTF-8 text")
                if not is_prose:
                    text = text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
                yield text.rstrip("\x1a").lstrip("\ufeff")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"
