"""What identifies an input, and all else that shapes its result."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mdld_sep.audio.reading import open_sound
from mdld_sep.blocks.recording import BLOCK_SAMPLES
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import InputError, collect_warnings
from mdld_sep.kinds import Model
from mdld_sep.results.model_file import load_model, model_fields
from mdld_sep.results.record import MODEL, Record, model_document
from mdld_sep.settings import Settings
from mdld_sep.settings.validation import flatten
from mdld_sep.version import __version__

_PROBES, _PROBE_BYTES = 16, 4096  # version 0.1 read only these pieces of an input
_NO_EFFECT = ("blocks.", "cluster.", "evaluate.", "tables.", "sample.", "output.lock_seconds")
_SAME_SAMPLE = 1e-3  # of a block's peak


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


def recipe_digest(settings: Settings, model: Model | None, weights: Sequence[Path]) -> str:
    values = flatten(dataclasses.asdict(settings))
    shaping = {key: value for key, value in values.items() if not key.startswith(_NO_EFFECT)}
    parts = [__version__, shaping, model and model_fields(model), content_digest(*weights)]
    return _digest(json.dumps(parts, sort_keys=True).encode())[:32]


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
    if len(paths) > 1 or not content or record.content != sampled_digest(paths[0]):
        return False
    # Those pieces miss most edits, but the stems themselves show one.
    return paths[0].stat().st_size <= _PROBES * _PROBE_BYTES or _adds_up(folder, record, paths[0])


def sampled_digest(path: Path) -> str:
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for index in range(_PROBES + 1):
            file.seek(max(0, size - _PROBE_BYTES) * index // _PROBES)
            digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:16]


def _adds_up(folder: Path, record: Record, path: Path) -> bool:
    try:
        with collect_warnings():
            means = load_model(folder / MODEL).means
            files = [path, *(folder / name for name in record.stems)]
            streams = (resized(open_sound(x).stream.read(), BLOCK_SAMPLES) for x in files)
            for mixture, *stems in zip(*streams, strict=True):
                images = (
                    x * mean[:, None] if len(x) == 1 else x
                    for x, mean in zip(stems, means, strict=True)
                )
                error = np.abs(sum(images) / record.gain - mixture).max()
                if error > _SAME_SAMPLE * np.abs(mixture).max() + 1e-6:
                    return False
    except (InputError, ValueError, TypeError):
        return False
    return True
