"""Fetching a model from Hugging Face. Nothing else in the package touches the network."""

import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from mdld_sep.core.errors import InputError, first_line

_ANSWER_SECONDS = 4  # the library itself would try again for half a minute
_log = logging.getLogger("mdld_sep")


def fetched(
    name: str, patterns: Sequence[str], is_whole: Callable[[Path], bool], revision: str = "main"
) -> Path:
    """The folder with those files of a model. One that was fetched whole needs no network.

    A download is announced through the logger "mdld_sep".
    """
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub as hub  # noqa: PLC0415 - slow to import

    config = hub.try_to_load_from_cache(name, "config.json", revision=revision)
    if isinstance(config, str) and is_whole(Path(config).parent):
        return Path(config).parent
    if hub.is_offline_mode():
        raise InputError(f"{name} has not been fetched, and HF_HUB_OFFLINE is set")
    hub.logging.set_verbosity_error()  # it asks everyone for a token
    try:
        url = hub.hf_hub_url(name, "config.json", revision=revision)
        hub.get_hf_file_metadata(url, timeout=_ANSWER_SECONDS)
        _log.warning("fetching %s from Hugging Face, this once; no audio is sent", name)
        arguments = {"revision": revision, "allow_patterns": ["config.json", *patterns]}
        if not sys.stderr.isatty():  # its bar would fill a log
            hub.utils.disable_progress_bars()
        folder = Path(hub.snapshot_download(name, **arguments))
        if not is_whole(folder):  # a damaged file in the cache is taken for a good one
            hub.snapshot_download(name, force_download=True, **arguments)
    except Exception as error:  # their types depend on its HTTP library
        raise InputError(f"{name} could not be fetched ({first_line(error)})") from None
    if not is_whole(folder):
        raise InputError(f"{name} came incomplete or altered")
    return folder
