"""Tables of directions: one vector a row, or one column of angles."""

import re
from pathlib import Path
from typing import TextIO

import numpy as np

from mdld_sep.arrays import Floats
from mdld_sep.atomic import replacing
from mdld_sep.directional.sphere import from_angles, unit_vectors
from mdld_sep.errors import InputError, naming, warn
from mdld_sep.limits import MAX_SAMPLE_COUNT, MAX_SAMPLE_VALUES, MAX_TABLE_BYTES
from mdld_sep.settings.schema import TableSettings
from mdld_sep.tables.delimited import Table, parse_table
from mdld_sep.text import read_text

TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".npy"})


def read_directions(path: Path, settings: TableSettings) -> Floats:
    """(points, dimension) unit vectors."""
    with naming(path):
        if path.suffix.lower() == ".npy":
            table = Table("", _read_array(path))
        else:
            table = parse_table(read_text(path, MAX_TABLE_BYTES))
        if table.values.shape[1] == 1:
            return from_angles(_radians(table, settings))
        has_direction = table.values.any(axis=1)
        if has_direction.any() and not has_direction.all():
            warn(f"rows of zeros have no direction; left out {np.sum(~has_direction)}")
            return unit_vectors(table.values[has_direction], "rows")
        return unit_vectors(table.values, "rows")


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
