"""What identifies an input, and all else that shapes its result."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from mdld_sep.kinds import Model
from mdld_sep.results.compat import was_made_from
from mdld_sep.results.model_file import model_fields
from mdld_sep.results.record import Record, model_document
from mdld_sep.settings import Settings
from mdld_sep.settings.validation import flatten
from mdld_sep.timeline.turns import Timeline
from mdld_sep.version import __version__
from mdld_sep.voices.splitting import Voice

_NO_EFFECT = (
    *("blocks.", "cluster.", "evaluate.", "tables.", "sample.", "output.lock_seconds"),
    "learned.weights",  # they count by their content, wherever they are
)
_LEAVE_THE_STEMS = (
    *("output.join", "output.names", "output.mixdown", "output.loudness"),
    *("output.transcribe", "transcript."),
)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def place_digest(*paths: Path) -> str:
    return _digest(b"\0".join(os.fsencode(os.path.realpath(path)) for path in paths))[:16]


def content_digest(*paths: Path) -> str:
    """Of every byte; for one file it is that file's SHA-256. Empty if one cannot be read."""
    digests = []
    try:
        for path in paths:
            if not os.path.isfile(path):
                return ""
            with path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    except OSError:
        return ""
    return digests[0] if len(digests) == 1 else _digest("".join(digests).encode())


def recipe_digest(
    settings: Settings,
    model: Model | None,
    weights: Sequence[Path],
    timeline: Timeline | None,
    without: tuple[str, ...] = _NO_EFFECT,
) -> str:
    values = flatten(dataclasses.asdict(settings))
    shaping = {key: value for key, value in values.items() if not key.startswith(without)}
    parts = [__version__, shaping, model and model_fields(model), content_digest(*weights)]
    parts += [dataclasses.asdict(timeline)] if timeline else []
    return _digest(json.dumps(parts, sort_keys=True).encode())[:32]


def basis_digest(
    settings: Settings, model: Model | None, weights: Sequence[Path], timeline: Timeline | None
) -> str:
    """As `recipe_digest`, but without what can be changed later with no separating."""
    return recipe_digest(settings, model, weights, timeline, _NO_EFFECT + _LEAVE_THE_STEMS)


def with_voices(recipe: str, voices: Mapping[str, Voice] | None) -> str:
    """Known voices only name the files, so they are in the recipe, but not in its basis."""
    prints = [[name, _digest(x.centre.round(3).tobytes())] for name, x in (voices or {}).items()]
    return _digest(json.dumps([recipe, prints]).encode())[:32] if prints else recipe


def with_file_names(recipe: str, names: Sequence[str]) -> str:
    """Merged files give their names to the tracks, and to the record."""
    own = [Path(name).name for name in names]
    return _digest(json.dumps([recipe, own]).encode())[:32] if own[1:] else recipe


def seal_of(model: Model) -> str:
    return _digest(json.dumps(model_fields(model), sort_keys=True).encode())[:16]


def was_edited(folder: Path, record: Record) -> bool:
    """Whether the model in a sealed result is no longer the one that was written."""
    document = model_document(folder)
    kept = {key: document[key] for key in document.keys() - {"version", "result", "settings"}}
    return (
        bool(record.seal) and record.seal != _digest(json.dumps(kept, sort_keys=True).encode())[:16]
    )


def made_from(folder: Path, record: Record, paths: Sequence[Path], content: str) -> bool:
    """Whether the result in `folder` is of this audio, whose digest is `content`."""
    if record.recipe:
        return record.content == content
    return len(paths) == 1 and bool(content) and was_made_from(folder, record, paths[0])
