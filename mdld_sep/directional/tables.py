"""Tables of directions: one vector a row, or one column of angles."""

import contextlib
import re
from pathlib import Path
from typing import TextIO

import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.atomic import replacing
from mdld_sep.core.errors import InputError, naming, note, warn
from mdld_sep.core.limits import MAX_SAMPLE_COUNT, MAX_SAMPLE_VALUES, MAX_TABLE_BYTES
from mdld_sep.core.settings.schema import TableSettings
from mdld_sep.core.tables.delimited import Table, parse_table
from mdld_sep.core.text import read_in_pieces
from mdld_sep.directional.sphere import from_angles, unit_vectors

TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".npy"})
_ROWS_AT_A_TIME = 1 << 16


def is_table(path: Path, by_content: bool) -> bool:
    """By its name; or, for what came through a pipe and has none, by whether it is text."""
    if not by_content:
        return path.suffix.lower() in TABLE_SUFFIXES
    with path.open("rb") as file:
        start = file.read(4096)
    return start.startswith(b"\x93NUMPY") or not re.search(rb"[\0-\x08\x0e-\x19]", start)


def read_directions(path: Path, settings: TableSettings) -> Floats:
    """(points, dimension) unit vectors."""
    with naming(path):
        if path.suffix.lower() == ".npy" or _starts_as_npy(path):
            table = Table("", _read_array(path))
        else:
            table = parse_table(lambda: read_in_pieces(path, MAX_TABLE_BYTES))
        values, kept = table.values, 0
        if values.shape[1] == 1:
            angles = _radians(table, settings)
            if np.ptp(angles) > 1.1 * np.pi:
                note(
                    "the angles span more than half a circle, but are taken as axes: each is the "
                    "same as its opposite"
                )
            return from_angles(angles)
        for start in range(
            0, len(values), _ROWS_AT_A_TIME
        ):  # in place, since a table may fill the memory
            part = values[start : start + _ROWS_AT_A_TIME]
            part = unit_vectors(part[part.any(axis=1)], "rows")
            values[kept : kept + len(part)] = part
            kept += len(part)
        if not kept:
            raise InputError("its rows are all zero, and a zero vector has no direction")
        if kept < len(values):
            warn(f"rows of zeros have no direction; left out {len(values) - kept}")
        return values[:kept]


def _starts_as_npy(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(6) == b"\x93NUMPY"
    return False


def _read_array(path: Path) -> Floats:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # so that its size is checked first
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    except Exception:  # a damaged header raises whatever Python's parser does
        raise InputError("is not a whole .npy array of numbers; write it with numpy.save") from None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"must hold rows of real numbers, not {array.dtype} of shape {array.shape}"
        )
    if len(array) > MAX_SAMPLE_COUNT or array.size > MAX_SAMPLE_VALUES:
        raise InputError(f"exceeds {MAX_SAMPLE_COUNT:,} rows or {MAX_SAMPLE_VALUES:,} numbers")
    if not np.isfinite(array).all():
        raise InputError("holds NaN or infinity")
    return np.array(array, float).reshape(len(array), -1)


def _radians(table: Table, settings: TableSettings) -> Floats:
    angles, unit = table.values[:, 0], settings.angles
    if unit == "auto":
        if re.search(r"(?<![a-z])rad(ians?)?(?![a-z])", table.heading.lower()):
            unit = "radians"
        elif re.search(r"deg|°", table.heading.lower()) or np.abs(angles).max() > 2 * np.pi:
            unit = "degrees"
        else:
            warn(
                "the angles are all within 2π, so were read as radians; tables.angles sets the unit"
            )
    return np.radians(angles) if unit == "degrees" else angles


def write_directions(path: Path, vectors: Floats) -> None:
    with replacing(path) as draft:
        if path.suffix.lower() == ".npy":
            with draft.open("wb") as binary:
                np.save(binary, vectors)
        else:
            with draft.open("w", encoding="ascii") as text:
                print_directions(text, vectors)


def print_directions(file: TextIO, vectors: Floats) -> None:
    header = ",".join(f"x{index + 1}" for index in range(vectors.shape[1]))
    np.savetxt(file, vectors, "%.17g", ",", header=header, comments="")
