"""Config files as flat values, and the one that holds the defaults."""

import functools
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_DOCUMENT_BYTES
from mdld_sep.core.settings.documents import parse_yaml
from mdld_sep.core.settings.validation import flatten
from mdld_sep.core.text import read_text

_PACKAGE = Path(__file__).resolve().parents[2]
# The wheel carries configs/ inside the package; a checkout has it alongside.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_ROUTING = "delayed_share in_phase_share least_weight windows frame_ms lowest_hz highest_hz"
# Released names of settings that have moved. Both names always hold the same value.
RENAMED = {f"doubt.{name}": f"routing.{name}" for name in _ROUTING.split()}


def read_config(path: Path) -> dict[str, Any]:
    """A YAML file's values by dotted key."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    with naming(path):
        document = parse_yaml(text)
        if not isinstance(document, dict | None):
            raise InputError("expected lines of the form 'key: value'")
        return flatten(document or {}, once=True)


@functools.cache
def default_values() -> dict[str, Any]:
    values = read_config(CONFIGS / "default.yaml")
    return values | {old: values[new] for old, new in RENAMED.items()}
