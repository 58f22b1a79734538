"""The two kinds of model, which are all that passes from locating to rebuilding."""

from typing import Literal, TypeAlias

from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.mixing.room import RoomModel

Model: TypeAlias = DirectionalLaplacianMixture | RoomModel
Mixing: TypeAlias = Literal["instantaneous", "convolutive"]


def mixing_of(model: Model) -> Mixing:
    return "convolutive" if isinstance(model, RoomModel) else "instantaneous"
