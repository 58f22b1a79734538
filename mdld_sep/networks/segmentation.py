"""pyannote's segmentation network (Plaquet and Bredin, 2023), which is fetched and not shipped."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mdld_sep.core.arrays import Floats, Masks
from mdld_sep.core.errors import InputError, warn
from mdld_sep.core.settings import Settings
from mdld_sep.networks import hub
from mdld_sep.networks.sessions import session_of

NAME = "onnx-community/pyannote-segmentation-3.0"
REVISION = "733a93b6473d019a773298e08cefa686894b1854"
DIGEST = "057ee564753071c0b09b5b611648b50ac188d50846bff5f01e9f7bbf1591ea25"
FILE = "onnx/model.onnx"
BUILT_IN = "built-in"
RATE, WINDOW_SAMPLES = 16_000, 160_000
FRAME_SAMPLES, FIRST_CENTRE = 270, 495  # a frame hears 991 samples
# Its classes are the sets of up to two among three local speakers.
_SPEAKERS = np.array(
    [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]], bool
)


class Segmenter:
    def __init__(self, path: Path) -> None:
        self._session: Any = session_of(path.read_bytes(), pooled=False)

    def __call__(self, window: Floats) -> Masks:
        """(3 local speakers, frames), from WINDOW_SAMPLES at RATE."""
        feed = {self._session.get_inputs()[0].name: window[None, None].astype(np.float32)}
        return np.asarray(_SPEAKERS[self._session.run(None, feed)[0][0].argmax(axis=1)].T)


def segmenter_for(settings: Settings, cost: str = "") -> Segmenter | None:
    """None if the built-in networks are asked for, or must do. A warning then names the `cost`."""
    if (choice := settings.learned.segmentation) == BUILT_IN:
        return None
    if choice != "auto":
        return _from_a_folder(Path(choice).expanduser().absolute())
    found = _from_the_hub()
    if isinstance(found, str) and cost:
        warn(f"{found}. The built-in networks are used instead, {cost}")
    return None if isinstance(found, str) else found


def _is_genuine(path: Path) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == DIGEST


@functools.cache
def _from_the_hub() -> Segmenter | str:
    """Or why not, so that a batch waits for the network only once."""
    try:
        folder = hub.fetched(NAME, [FILE], lambda x: _is_genuine(x / FILE), REVISION)
    except InputError as error:
        return str(error)
    return Segmenter(folder / FILE)


@functools.lru_cache(maxsize=1)
def _from_a_folder(folder: Path) -> Segmenter:
    for path in (folder / FILE, folder / Path(FILE).name):
        if _is_genuine(path):
            return Segmenter(path)
    raise InputError(f"learned.segmentation: {folder} holds no intact model.onnx of {NAME}")
