"""Axes as the angles of a field: azimuth and elevation, trend and plunge, a plane's dip, and more.

All become one frame. A direction at angle a round the vertical, and e out of the horizontal, is
(cos e cos a, cos e sin a, sin e). So x is north and y east, and z is up for an elevation but down
for a plunge. A plane stands for its pole.
"""

from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from mdld_sep.core.arrays import Floats
from mdld_sep.core.errors import InputError
from mdld_sep.core.tables.headings import CONVENTIONS, role_of
from mdld_sep.directional.sphere import from_angles, to_angles

# For each convention: which of its angles goes round, what is added to that one to give a, and
# whether the other is measured from the vertical.
_FRAMES = {
    "azimuth-elevation": (0, 0, False),
    "trend-plunge": (0, 0, False),
    "dip-direction-dip": (0, 180, True),
    "strike-dip": (0, -90, True),
    "latitude-longitude": (1, 0, False),
    "polar-azimuth": (1, 0, True),
    "azimuth-polar": (0, 0, True),
}
_COMPASS_ROLES = "azimuth", "trend", "strike", "dip direction"


@dataclass(frozen=True)
class Angles:
    """How the user writes a direction."""

    names: tuple[str, ...]  # of one angle, or of a convention's two
    convention: str = ""  # of two
    in_degrees: bool = True

    @property
    def is_compass(self) -> bool:
        """Whether angles run clockwise from north."""
        return self.convention != "azimuth-polar" and role_of(self.names[0]) in _COMPASS_ROLES

    @property
    def points_down(self) -> bool:
        return self.convention in ("trend-plunge", "dip-direction-dip", "strike-dip")

    def to_vectors(self, values: Floats) -> Floats:
        """(points, angles) to (points, dimension)."""
        degrees = values if self.in_degrees else np.degrees(values)
        if not self.convention:
            return from_angles(np.radians(degrees[:, 0]))
        turning, offset, is_from_vertical = _FRAMES[self.convention]
        tilts, (low, high) = degrees[:, 1 - turning], (0, 180) if is_from_vertical else (-90, 90)
        if (outside := np.flatnonzero(np.abs(tilts - (low + high) / 2) > 90.01)).size:
            raise InputError(
                f"the {self.names[1 - turning]} of data row {outside[0] + 1} is "
                f"{tilts[outside[0]]:g}°, which is not from {low}° to {high}°"
            )
        around = np.radians(degrees[:, turning] + offset)
        out = np.radians(90 - tilts if is_from_vertical else tilts)
        return np.column_stack(
            [np.cos(out) * np.cos(around), np.cos(out) * np.sin(around), np.sin(out)]
        )

    def of_vectors(self, vectors: Floats) -> Floats:
        """The way back. Of an axis's two ends, it gives the one with z positive."""
        if not self.convention:
            degrees = np.degrees(to_angles(vectors))[:, None]
        else:
            turning, offset, is_from_vertical = _FRAMES[self.convention]
            x, y, z = (vectors * np.where(vectors[:, 2:] < 0, -1, 1)).T
            around = (np.degrees(np.arctan2(y, x)) - offset) % 360
            if "longitude" in self.names:
                around = (around + 180) % 360 - 180
            out = np.degrees(np.arctan2(z, np.hypot(x, y)))
            tilts = 90 - out if is_from_vertical else out
            degrees = np.column_stack([tilts, around] if turning else [around, tilts])
        return np.asarray(degrees if self.in_degrees else np.radians(degrees))


def two_angles(convention: str, in_degrees: bool = True) -> Angles:
    return Angles(CONVENTIONS[convention], convention, in_degrees)


def stored_angles(document: dict[str, Any]) -> Angles | None:
    """Those of the table that a model file was fitted to."""
    try:
        angles = msgspec.convert(document.get("angles"), Angles | None)
    except msgspec.ValidationError:
        raise InputError("its angles are damaged; fit it again") from None
    if not angles or angles.convention in CONVENTIONS:
        return angles and two_angles(angles.convention, angles.in_degrees)
    return Angles((role_of(" ".join(angles.names)) or "angle",), "", angles.in_degrees)
