"""Tables of directions: one vector a row, or one or two columns of angles."""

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
from mdld_sep.core.tables.headings import convention_of, role_of
from mdld_sep.core.text import read_in_pieces
from mdld_sep.directional.angles import Angles, two_angles
from mdld_sep.directional.sphere import unit_vectors

TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".npy"})
_ROWS_AT_A_TIME = 1 << 16


def is_table(path: Path, by_content: bool) -> bool:
    """By its name; or, for what came through a pipe and has none, by whether it is text."""
    if not by_content:
        return path.suffix.lower() in TABLE_SUFFIXES
    with path.open("rb") as file:
        start = file.read(4096)
    return start.startswith(b"\x93NUMPY") or not re.search(rb"[\0-\x08\x0e-\x19]", start)


def read_directions(path: Path, settings: TableSettings) -> tuple[Floats, Angles | None]:
    """(points, dimension) unit vectors, and the angles in which the table had them, if any."""
    with naming(path):
        if path.suffix.lower() == ".npy" or _starts_as_npy(path):
            table = Table("", _read_array(path))
        else:
            table = parse_table(lambda: read_in_pieces(path, MAX_TABLE_BYTES))
        values = table.values
        if values.shape[1] == 1:
            angles = Angles((role_of(table.heading) or "angle",), "", _in_degrees(table, settings))
            if np.ptp(values) > 1.1 * (180 if angles.in_degrees else np.pi):
                note(
                    "the angles span more than half a circle, but are taken as axes: each is the "
                    "same as its opposite"
                )
            return angles.to_vectors(values), angles
        convention, is_swapped = convention_of(table.names, settings.convention)
        if convention == "vectors":
            return _unit_vectors(table, is_a_guess=settings.convention == "auto"), None
        if values.shape[1] > 2:
            raise InputError(
                f"has {values.shape[1]} columns of numbers, but {convention} takes two"
            )
        angles = two_angles(convention, _in_degrees(table, settings))
        return angles.to_vectors(values[:, ::-1] if is_swapped else values), angles


def _unit_vectors(table: Table, is_a_guess: bool) -> Floats:
    values, kept, names = table.values, 0, [name.casefold() for name in table.names]
    are_coordinates = bool(names) and all(re.fullmatch(r"[xyz]|x\d", name) for name in names)
    if are_coordinates and names != sorted(names):
        values = values[:, np.argsort(names)]
    if is_a_guess and not are_coordinates and _may_be_two_angles(values):
        warn("its two columns were read as x and y; if they are angles, set tables.convention")
    for start in range(0, len(values), _ROWS_AT_A_TIME):  # in place: a table may fill the memory
        part = values[start : start + _ROWS_AT_A_TIME]
        part = unit_vectors(part[part.any(axis=1)], "rows")
        values[kept : kept + len(part)] = part
        kept += len(part)
    if not kept:
        raise InputError("its rows are all zero, and a zero vector has no direction")
    if kept < len(values):
        warn(f"rows of zeros have no direction; left out {len(values) - kept}")
    return values[:kept]


def _may_be_two_angles(values: Floats) -> bool:
    if values.shape[1] != 2:
        return False
    smaller, larger = np.sort(np.abs(values).max(axis=0))
    return bool(smaller <= 180 and 45 < larger <= 360)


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


def _in_degrees(table: Table, settings: TableSettings) -> bool:
    if settings.angles != "auto":
        return settings.angles == "degrees"
    if re.search(r"(?<![a-z])rad(ians?)?(?![a-z])", table.heading.lower()):
        return False
    if re.search(r"deg|°", table.heading.lower()) or np.abs(table.values).max() > 2 * np.pi:
        return True
    warn("the angles are all within 2π, so were read as radians; tables.angles sets the unit")
    return False


def write_directions(path: Path, vectors: Floats, angles: Angles | None) -> None:
    """A .npy file has no headings, so it always holds vectors."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".npy":
            with draft.open("wb") as binary:
                np.save(binary, vectors)
        else:
            with draft.open("w", encoding="ascii") as text:
                print_directions(text, vectors, angles)


def print_directions(file: TextIO, vectors: Floats, angles: Angles | None) -> None:
    headings = [f"x{index + 1}" for index in range(vectors.shape[1])]
    if angles:
        headings = [f"{name} ({'deg' if angles.in_degrees else 'rad'})" for name in angles.names]
    values = angles.of_vectors(vectors) if angles else vectors
    np.savetxt(file, values, "%.17g", ",", header=",".join(headings), comments="")
