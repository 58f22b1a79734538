"""The one place where users' text files are decoded."""

import io
import math
import os
from collections.abc import Iterator
from pathlib import Path

import charset_normalizer

from mdld_sep.core.errors import InputError

_PIECE_LETTERS = _LONGEST_LINE = 1 << 20
_JUDGED_BYTES = 1 << 20
# A few names are too little to tell one code page from another, so those must be in Unicode.
# Elsewhere only comments, titles and ° hold more than ASCII, and the Western one serves for all.
_UNICODE = ["utf_8"]
_ANY = ["utf_8", "cp1252"]
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]  # in which ASCII has zero bytes


def read_text(path: Path, most_bytes: int, has_names: bool = False) -> str:
    """A file's text, with plain line ends."""
    return "".join(read_in_pieces(path, most_bytes, has_names))


def read_in_pieces(path: Path, most_bytes: int, has_names: bool = False) -> Iterator[str]:
    """The same text, a few whole lines at a time."""
    too_long = InputError(f"{path}: larger than the limit of {most_bytes >> 20} MiB")
    not_text = InputError(f"{path}: not a text file in UTF-8 or UTF-16; save it as UTF-8 text")
    try:
        with io.BufferedReader(io.FileIO(path), _JUDGED_BYTES) as binary:
            if os.fstat(binary.fileno()).st_size > most_bytes:
                raise too_long
            if not (encoding := _encoding(binary.peek(), _UNICODE if has_names else _ANY)):
                raise not_text
            file, done = io.TextIOWrapper(binary, encoding), 0
            while text := file.read(_PIECE_LETTERS) + file.readline(_LONGEST_LINE):
                if (done := done + len(text)) > most_bytes:  # a pipe has no size to check
                    raise too_long
                if "\0" in text:
                    raise not_text
                yield text.rstrip("\x1a").lstrip("\ufeff")
    except UnicodeError:
        raise not_text from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def _encoding(start: bytes, choices: list[str]) -> str | None:
    if b"\0" in start:
        choices = _WIDE
    elif len(start) == _JUDGED_BYTES:
        start = start[: start.rfind(b"\n") + 1]  # or it might end within a letter
    found = charset_normalizer.from_bytes(start, cp_isolation=choices, threshold=math.inf).best()
    return found.encoding if found else None


def with_plain_signs(text: str) -> str:
    """Where numbers are expected, a typesetter's spaces and minus signs stand for plain ones."""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
