"""What only the results of version 0.1 need, which knew an input by a few pieces of it."""

import hashlib
from pathlib import Path

import numpy as np

from mdld_sep.audio.reading import open_sound
from mdld_sep.blocks.recording import BLOCK_SAMPLES
from mdld_sep.blocks.streaming import resized
from mdld_sep.errors import InputError, collect_warnings
from mdld_sep.results.model_file import load_model
from mdld_sep.results.record import MODEL, Record

_PROBES, _PROBE_BYTES = 16, 4096
_SAME_SAMPLE = 1e-3  # of a block's peak


def was_made_from(folder: Path, record: Record, path: Path) -> bool:
    if record.content != sampled_digest(path):
        return False
    # Those pieces miss most edits, but the stems themselves show one.
    return path.stat().st_size <= _PROBES * _PROBE_BYTES or _adds_up(folder, record, path)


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
