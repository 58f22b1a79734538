"""Model files. docs/commands.md describes the format."""

import dataclasses
import json
import os
import re
from pathlib import Path
from typing import Any

from mdld_sep.atomic import write_text
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.errors import InputError, naming
from mdld_sep.limits import MAX_DOCUMENT_BYTES, MAX_NESTING
from mdld_sep.settings import Settings
from mdld_sep.text import read_text
from mdld_sep.version import __version__

FORMAT = 1
_MIXING = "instantaneous"
_PARAMETERS = ("means", "concentrations", "weights")


def load_model(path: str | os.PathLike[str]) -> DirectionalLaplacianMixture:
    """Read a model file, as written by `fit` or `separate`, or by hand.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    DirectionalLaplacianMixture

    Raises
    ------
    InputError
        If the file is not a model, or has a newer format.
    """
    with naming(Path(path)):
        document = read_document(Path(path))
        version = document.get("format", FORMAT)
        if isinstance(version, int | float) and version > FORMAT:
            raise InputError(f"has format {version}, but this version reads {FORMAT}; upgrade")
        if missing := [key for key in ("format", "mixing", *_PARAMETERS) if key not in document]:
            raise InputError(f"is not a model file: '{missing[0]}' is missing")
        if version != FORMAT or isinstance(version, bool):
            raise InputError(f"format must be the number {FORMAT}, not {version!r:.40}")
        if document["mixing"] != _MIXING:
            raise InputError(f"mixing must be '{_MIXING}', not {document['mixing']!r:.40}")
        return DirectionalLaplacianMixture(*(document[key] for key in _PARAMETERS))


def save_model(model: DirectionalLaplacianMixture, path: str | os.PathLike[str]) -> None:
    """Write a model file that `load_model` and ``--model`` can read.

    Parameters
    ----------
    model : DirectionalLaplacianMixture
    path : str or path
    """
    write_text(Path(path), model_text(model))


def model_text(
    model: DirectionalLaplacianMixture, settings: Settings | None = None, **more: object
) -> str:
    document: dict[str, object] = {"format": FORMAT, "mixing": _MIXING}
    document |= {key: getattr(model, key).tolist() for key in _PARAMETERS}
    document |= {"version": __version__, **more}
    if settings:
        document["settings"] = dataclasses.asdict(settings)
    text = json.dumps(document, indent=2, allow_nan=False)
    # A list of numbers reads best on one line. No string holds a raw line break, so none matches.
    return re.sub(r"\[\n([-+\d.e,\s]+)\]", lambda m: f"[{' '.join(m[1].split())}]", text) + "\n"


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_DOCUMENT_BYTES)
    depth = 0
    for mark in re.finditer(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', text):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if depth > MAX_NESTING:
            raise InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error}); `mdld-sep fit` writes one") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: is not a model file: expected a JSON object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"{key!r:.40} is given twice")
        mapping[key] = value
    return mapping
