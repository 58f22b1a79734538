"""Settings from their layers: the defaults, then a config, then single overrides."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mdld_sep.errors import InputError, naming
from mdld_sep.limits import MAX_DOCUMENT_BYTES
from mdld_sep.settings.documents import parse_yaml
from mdld_sep.settings.schema import Settings
from mdld_sep.settings.validation import build, flatten, nearest
from mdld_sep.text import read_text

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel carries configs/ inside the package; a checkout has it alongside.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def load_settings(
    config: str | os.PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Load typed, frozen settings.

    Parameters
    ----------
    config : str or path, optional
        The name of a built-in config, such as ``"paper-speech"``, or a YAML file.
    overrides : mapping, optional
        Values that win over the config, by dotted key.

    Raises
    ------
    InputError
        For an unknown key or a bad value, which it names.

    Examples
    --------
    >>> load_settings("paper-speech", {"em.restarts": 2}).em.restarts
    2
    """
    if not isinstance(config, str | os.PathLike | None) or not isinstance(
        overrides, Mapping | None
    ):
        raise InputError("settings come from a config's name or path, and a mapping of overrides")
    values = _defaults()
    if config is not None:
        path = _find(os.fspath(config))
        layer = read_config(path)
        with naming(path):
            values = _merge(values, layer)
            build(Settings, values)
    return build(Settings, _merge(values, flatten(overrides or {})))


def read_config(path: Path) -> dict[str, Any]:
    """A YAML file's values by dotted key."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    with naming(path):
        document = parse_yaml(text)
        if not isinstance(document, dict | None):
            raise InputError("expected lines of the form 'key: value'")
        return flatten(document or {}, once=True)


@functools.cache
def _defaults() -> dict[str, Any]:
    return read_config(CONFIGS / "default.yaml")


def _find(config: str) -> Path:
    names = sorted(path.stem for path in CONFIGS.glob("*.yaml"))
    if config in names:
        return CONFIGS / f"{config}.yaml"
    if os.path.exists(config):
        return Path(config)
    raise InputError(
        f"{config}: no such config or file; did you mean '{nearest(config, names)}'? "
        f"Built in: {', '.join(names)}"
    )


def _merge(values: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, value in layer.items():
        if key in values:
            merged[key] = value
        elif value is not None or not any(known.startswith(f"{key}.") for known in values):
            # The exception is a section whose every line is commented out.
            same_name = [known for known in values if known.endswith(f".{key}")]
            suggestion = nearest(key, same_name or values)
            raise InputError(f"unknown setting '{key[:80]}'; did you mean '{suggestion}'?")
    return merged
