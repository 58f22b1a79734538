"""What identifies an input, and all else that shapes its result."""

import dataclasses
import functools
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mdld_sep.core.settings import Settings
from mdld_sep.core.settings.validation import flatten
from mdld_sep.core.timeline.turns import Timeline
from mdld_sep.core.version import __version__
from mdld_sep.networks.folders import SHIPPED
from mdld_sep.results.migration.records import SHIPPED_WITH_FORMAT_4, sampled_digest, was_made_from
from mdld_sep.results.model_file import model_fields
from mdld_sep.results.record import Record, model_document
from mdld_sep.separation.kinds import Model
from mdld_sep.voices.known import Voiceprint

_NO_EFFECT = (
    *("blocks.", "cluster.", "evaluate.", "tables.", "sample.", "output.lock_seconds"),
    "learned.weights",  # they count by their content, wherever they are
)
_LEAVE_THE_STEMS = (
    *("output.join", "output.names", "output.mixdown", "output.loudness"),
    *("output.transcribe", "output.export", "transcript."),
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


@dataclasses.dataclass(frozen=True, eq=False)
class Given:
    """What shapes the stems, besides the audio and the settings."""

    model: Model | None
    weights: Sequence[Path]  # all that a run may read
    timeline: Timeline | None

    @functools.cached_property
    def weights_digest(self) -> str:
        return content_digest(*self.weights)


def recipe_digest(settings: Settings, given: Given) -> str:
    shaping = _without(dataclasses.asdict(settings), _NO_EFFECT)
    return _digest_of(__version__, shaping, given, given.weights_digest)


def basis_digest(document: Mapping[str, Any], given: Given, shipped: str = "") -> str:
    """Of a model file's version and settings, less what an edit can change.

    The version stands for the `shipped` weights, so that a later one can go on from the result.
    """
    settings = _without(document.get("settings", {}), _NO_EFFECT + _LEAVE_THE_STEMS)
    are_ours = all(path.parent == SHIPPED for path in given.weights)
    weights = shipped if are_ours else given.weights_digest
    return _digest_of(document.get("version"), settings, given, weights)


def has_basis(record: Record, document: Mapping[str, Any], given: Given) -> bool:
    """Whether the result was made with this model, these weights and these turns."""
    return any(
        record.basis == basis_digest(document, given, x) for x in ("", *SHIPPED_WITH_FORMAT_4)
    )


def give_the_same_stems(one: Settings, other: Settings) -> bool:
    unshaping = *_NO_EFFECT, *_LEAVE_THE_STEMS, "output.turns", "report."
    first, second = (_without(dataclasses.asdict(each), unshaping) for each in (one, other))
    return first == second


def _without(settings: Mapping[str, Any], prefixes: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in flatten(settings).items() if not key.startswith(prefixes)}


def _digest_of(version: object, settings: dict[str, Any], given: Given, weights: str) -> str:
    parts = [version, settings, model_fields(given.model) if given.model else None, weights]
    if timeline := given.timeline:
        parts.append({key: getattr(timeline, key) for key in ("people", "turns", "names")})
    return _digest(json.dumps(parts, sort_keys=True).encode())[:32]


def with_voices(recipe: str, voices: Mapping[str, Voiceprint] | None) -> str:
    """Known voices only name the files, so they are in the recipe, but not in its basis."""
    prints = [[name, _digest(x.centre.round(3).tobytes())] for name, x in (voices or {}).items()]
    return _digest(json.dumps([recipe, prints]).encode())[:32] if prints else recipe


def with_file_names(recipe: str, names: Sequence[str]) -> str:
    """Merged files give their names to the tracks, and to the record."""
    own = [Path(name).name for name in names]
    return _digest(json.dumps([recipe, own]).encode())[:32] if own[1:] else recipe


def seal_of(document: Mapping[str, Any]) -> str:
    """A digest of the model in a model file."""
    model = {key: document[key] for key in document.keys() - {"version", "result", "settings"}}
    return _digest(json.dumps(model, sort_keys=True).encode())[:16]


def was_edited(folder: Path, record: Record) -> bool:
    """Whether the model in a sealed result is no longer the one that was written."""
    return bool(record.seal) and record.seal != seal_of(model_document(folder))


def content_keys(path: Path, content: str) -> list[str]:
    """What the record of a result may know this file by, whose digest is `content`."""
    return [content, sampled_digest(path)] if content else []


def made_from(
    folder: Path, record: Record, paths: Sequence[Path], content: str, is_strict: bool = True
) -> bool:
    """Whether the result is of this audio. Unless `is_strict`, one may differ in a few samples."""
    if record.recipe:
        return record.content == content
    return len(paths) == 1 and bool(content) and was_made_from(folder, record, paths[0], is_strict)
