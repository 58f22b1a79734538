"""Settings from their layers: the defaults, then a config, then single overrides."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mdld_sep.core.errors import InputError, naming
from mdld_sep.core.settings.defaults import CONFIGS, default_values, read_config
from mdld_sep.core.settings.lists import as_typed, channel_indices, joined_groups
from mdld_sep.core.settings.migration import migrated
from mdld_sep.core.settings.schema import Settings
from mdld_sep.core.settings.validation import build, flatten, nearest

_THE_PAPERS_CONFIGS = (
    "the paper's method, MDLD, is --config paper-speech for speech, and --config paper-music for "
    "music"
)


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
    return settings_over({}, config, overrides or {})


def settings_over(
    base: Mapping[str, Any], config: str | os.PathLike[str] | None, overrides: Mapping[str, Any]
) -> Settings:
    """As `load_settings`, with `base` in the place of those defaults."""
    values = _merge(default_values(), flatten(base))
    if config is not None:
        path = _find(os.fspath(config))
        layer = read_config(path)
        with naming(path):
            values = _merge(values, layer)
            build(Settings, values)
    values = _merge(values, flatten(overrides))
    if _names_the_paper(str(values["method"])):
        raise InputError(f"{values['method']!r:.40} is no method; {_THE_PAPERS_CONFIGS}")
    if values["output.transcribe"] is True:
        values["output.turns"] = True
    settings = build(Settings, values)
    _check_together(settings)
    return settings


def _names_the_paper(word: str) -> bool:
    return word.strip().casefold() in ("paper", "mdld", "dld", "mitianoudis")


def _check_together(settings: Settings) -> None:
    output = settings.output
    joined_groups(output.join)
    if settings.input.channels is not None:
        channel_indices(settings.input.channels)
    names = [name.casefold() for name in output.names or () if name]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            f"--names has {twice!r:.40} twice; if two files are one person, use --join"
        )
    if output.debleed and (output.only or output.join):
        raise InputError("--debleed gives tracks, not sources; leave out --only and --join")
    if output.debleed and (settings.positions or settings.mixing == "instantaneous"):
        raise InputError("--debleed is for microphones; leave out --positions and --mixing")


def _find(config: str) -> Path:
    names = sorted(path.stem for path in CONFIGS.glob("*.yaml"))
    if config in names:
        return CONFIGS / f"{config}.yaml"
    if os.path.exists(config):
        return Path(config)
    if _names_the_paper(config):
        raise InputError(f"{config}: no such config; {_THE_PAPERS_CONFIGS}")
    raise InputError(
        f"{config}: no such config or file; did you mean '{nearest(config, names)}'? "
        f"Built in: {', '.join(names)}"
    )


def _merge(values: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, value in migrated(layer, values).items():
        if key in values:
            merged[key] = as_typed(key, value)
        elif value is not None or not any(known.startswith(f"{key}.") for known in values):
            # The exception is a section whose every line is commented out.
            same_name = [known for known in values if known.endswith(f".{key}")]
            suggestion = nearest(key, same_name or values)
            raise InputError(f"unknown setting '{key[:80]}'; did you mean '{suggestion}'?")
    return merged
