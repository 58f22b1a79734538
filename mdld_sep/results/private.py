"""A result gets sent to others, so it says nothing of the folders on its maker's machine."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_FOLDER_SETTINGS = ("learned", "weights"), ("learned", "segmentation"), ("transcript", "model")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_FOLDERS = re.compile(r"(?<!\S)(?:[A-Za-z]:|\.{1,2}|~)?[/\\](?:[^/\\;:]*[/\\])*")


def stored_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Nested settings, in which each folder goes by its last name alone."""
    for section, key in _FOLDER_SETTINGS:
        value = settings.get(section, {}).get(key)
        is_on_the_hub = key == "model" and _HUB_NAME.fullmatch(value or "")
        if value and (os.path.isdir(value) or not is_on_the_hub):
            last = re.split(r"[/\\]", value.rstrip("/\\"))[-1]
            settings = settings | {section: settings[section] | {key: last}}
    return settings


def without_folders(message: str, files: Iterable[str] = ()) -> str:
    """`files` are as the user named them. Of other paths, only those from a root can be told.

    >>> without_folders("in/a.wav is late against /home/zoe/my talk/b.wav", ["in/a.wav"])
    'a.wav is late against b.wav'
    """
    for file in sorted(files, key=len, reverse=True):
        message = message.replace(file, Path(file).name)
    return _FOLDERS.sub("", message)
