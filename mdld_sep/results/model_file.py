"""Model files. docs/files.md describes the format."""

import dataclasses
import json
import os
import re
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_MODEL_BYTES, MAX_NESTING
from mdld_sep.core.settings import Settings
from mdld_sep.core.text import read_text, with_plain_signs
from mdld_sep.core.version import __version__
from mdld_sep.results.migration.models import migrated
from mdld_sep.results.private import stored_settings
from mdld_sep.separation.kinds import KINDS, Model, kind_of

_MIXINGS = {1: "instantaneous", 2: "convolutive", 3: "convolutive", 4: "mono", 5: "tracks"}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, as written by `fit` or `separate`, or by hand.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    DirectionalLaplacianMixture or RoomModel
        Or a model of close microphones, or of a mono recording's turns.

    Raises
    ------
    InputError
        If the file is not a model, or has a newer format.
    """
    with naming(Path(path)):
        return model_in(read_document(Path(path)))


def model_in(document: dict[str, Any]) -> Model:
    document, newest = migrated(document), max(_MIXINGS)
    version = document.get("format", 1)
    if isinstance(version, int | float) and version > newest:
        raise InputError(f"has format {version}, but this version reads up to {newest}; upgrade")
    if missing := [key for key in ("format", "mixing") if key not in document]:
        raise InputError(f"is not a model file: '{missing[0]}' is missing")
    if version not in list(_MIXINGS) or isinstance(version, bool):
        raise InputError(f"format must be a number from 1 to {newest}, not {version!r:.40}")
    if document["mixing"] != (mixing := _MIXINGS[version]):
        raise InputError(
            f"mixing must be '{mixing}' in format {version}, not {document['mixing']!r:.40}"
        )
    models = (kind.restore(document) for kind in KINDS if kind.name == mixing)
    model: Model = next(filter(None, models))
    return model


def model_fields(model: Model) -> dict[str, object]:
    """All that a file says of the model itself."""
    return kind_of(model).fields(model)


def model_text(model: Model, settings: Settings | None = None) -> str:
    return document_text(document_of(model, settings))


def document_of(model: Model, settings: Settings | None) -> dict[str, Any]:
    document = model_fields(model) | {"version": __version__}
    if settings:
        document["settings"] = stored_settings(dataclasses.asdict(settings))
    return document


def document_text(document: dict[str, Any]) -> str:
    # The short keys go first, and a room's one long line last.
    last = {key: document[key] for key in ("result", "settings", "room") if key in document}
    document = {key: value for key, value in document.items() if key not in last} | last
    text = json.dumps(document, indent=2, allow_nan=False)
    # A list of numbers reads best on one line. No string holds a raw line break, so none matches.
    return re.sub(r"\[\n([-+\d.e,\s]+)\]", lambda m: f"[{' '.join(m[1].split())}]", text) + "\n"


def read_document(path: Path) -> dict[str, Any]:
    text = with_plain_signs(read_text(path, MAX_MODEL_BYTES))
    depth = 0
    for mark in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', text):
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
