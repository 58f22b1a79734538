"""What the pipeline sees of a room; kinds.py says what each name means."""

from mdld_sep.separation.room.locating.locator import locate
from mdld_sep.separation.room.misfit import misfit
from mdld_sep.separation.room.model import RoomModel, joined
from mdld_sep.separation.room.positions import describe, intensities, mono_gains
from mdld_sep.separation.room.separating import separate
from mdld_sep.separation.room.storing import fields, restore

__all__ = [
    "MIXING", "WORDS", "describe", "fields", "intensities", "joined", "locate", "misfit",
    "mono_gains", "owns", "restore", "separate",
]  # fmt: skip
MIXING, WORDS = "convolutive", "a room recording"


def owns(model: object) -> bool:
    return isinstance(model, RoomModel)
