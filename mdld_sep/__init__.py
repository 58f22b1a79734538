"""Separate a multichannel recording into more sources than it has channels.

The names in `__all__` are the whole public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING

from mdld_sep.core.version import __version__ as __version__

if TYPE_CHECKING:
    from mdld_sep.api import Separation, evaluate, fit, sample, save_model, separate
    from mdld_sep.core.errors import InputError, SeparationWarning
    from mdld_sep.core.settings import Settings, load_settings
    from mdld_sep.directional.complex_dld import (
        ComplexDirectionalLaplacian,
        ComplexDirectionalLaplacianMixture,
    )
    from mdld_sep.directional.dld import DirectionalLaplacian
    from mdld_sep.directional.mixture import DirectionalLaplacianMixture
    from mdld_sep.results.model_file import load_model
    from mdld_sep.scoring.result import Scores
    from mdld_sep.separation.room.model import RoomModel

__all__ = [
    "ComplexDirectionalLaplacian",
    "ComplexDirectionalLaplacianMixture",
    "DirectionalLaplacian",
    "DirectionalLaplacianMixture",
    "InputError",
    "RoomModel",
    "Scores",
    "Separation",
    "SeparationWarning",
    "Settings",
    "evaluate",
    "fit",
    "load_model",
    "load_settings",
    "sample",
    "save_model",
    "separate",
]
_HOMES = {
    "ComplexDirectionalLaplacian": "directional.complex_dld",
    "ComplexDirectionalLaplacianMixture": "directional.complex_dld",
    "RoomModel": "separation.room.model",
    "DirectionalLaplacian": "directional.dld",
    "DirectionalLaplacianMixture": "directional.mixture",
    "InputError": "core.errors",
    "SeparationWarning": "core.errors",
    "Settings": "core.settings",
    "load_model": "results.model_file",
    "load_settings": "core.settings",
    "Scores": "scoring.result",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that `mdld-sep --help` need not wait for numpy and scipy."""
        if name not in __all__:
            raise AttributeError(f"module 'mdld_sep' has no attribute '{name}'")
        return getattr(importlib.import_module(f"mdld_sep.{_HOMES.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
