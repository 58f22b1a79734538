"""A mixture's means, concentrations and weights in a model file."""

from typing import Any

from mdld_sep.core.errors import InputError
from mdld_sep.directional.mixture import DirectionalLaplacianMixture

_KEYS = "means", "concentrations", "weights"


def mixture_fields(model: object) -> dict[str, object]:
    return {key: getattr(model, key).tolist() for key in _KEYS}


def mixture_in(document: dict[str, Any]) -> DirectionalLaplacianMixture:
    if missing := [key for key in _KEYS if key not in document]:
        raise InputError(f"is not a model file: '{missing[0]}' is missing")
    return DirectionalLaplacianMixture(*(document[key] for key in _KEYS))
