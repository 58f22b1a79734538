"""Positions that the user gives, instead of located ones."""

import numpy as np

from mdld_sep.core.errors import InputError
from mdld_sep.core.settings import Settings
from mdld_sep.core.wording import counted
from mdld_sep.directional.sphere import degrees_between, from_angles
from mdld_sep.recording.recording import Recording
from mdld_sep.separation.panned.locating.interface import Located

_SAME_DEGREES = 0.01


def at_given_positions(recording: Recording, settings: Settings) -> Located:
    means = from_angles(np.radians(settings.positions or ()))
    if recording.stream.channels != 2:
        raise InputError(
            f"has {recording.stream.channels} channels, but --positions is for stereo; "
            "write the gains in a model file, and give --model"
        )
    if settings.mixing == "convolutive":
        raise InputError("--positions are pan positions, which a room does not have; give only one")
    if settings.sources not in ("auto", len(means)):
        raise InputError(
            f"{settings.sources} sources were asked for, but --positions has "
            f"{counted(len(means), 'position')}; give only one"
        )
    if np.sum(degrees_between(means, means) < _SAME_DEGREES) > len(means):
        raise InputError("--positions holds one position twice; sources there cannot be told apart")
    return Located(means)
