"""Config files as flat values, and the one that holds the defaults."""

import functools
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.limits import MAX_DOCUMENT_BYTES
from mdld_sep.core.settings.documents import parse_yaml
from mdld_sep.core.settings.validation import flatten
from mdld_sep.core.text import read_text, with_plain_signs

_PACKAGE = Path(__file__).resolve().parents[2]
# The wheel carries configs/ inside the package; a checkout has it alongside.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def read_config(path: Path) -> dict[str, Any]:
    """A YAML file's values by dotted key."""
    text = with_plain_signs(read_text(path, MAX_DOCUMENT_BYTES))
    with naming(path):
        document = parse_yaml(text)
        if not isinstance(document, dict | None):
            raise InputError("expected lines of the form 'key: value'")
        return flatten(document or {}, once=True)


@functools.cache
def default_values() -> dict[str, Any]:
    return read_config(CONFIGS / "default.yaml")
