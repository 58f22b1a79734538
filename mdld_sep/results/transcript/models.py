"""From the name of a Whisper model to a folder that faster-whisper can run."""

import hashlib
import importlib.util
import os
import re
import shutil
from pathlib import Path

import filelock

from mdld_sep.core.errors import InputError, first_line, naming
from mdld_sep.core.settings.schema import TranscriptSettings
from mdld_sep.networks import hub
from mdld_sep.results.transcript.checkpoint import CONVERTED_FILES, FILES, is_converted, is_whole

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_CONVERSION = "1"  # raise it when converting.py writes something else


def prepare(settings: TranscriptSettings) -> Path:
    """Fetch, convert and try it, so that all that can fail does so before any separating."""
    if not all(map(importlib.util.find_spec, ("faster_whisper", "safetensors"))):
        raise InputError(
            "a transcript needs the extra 'transcribe'; in the clone of mdld-sep, run: "
            'pip install ".[transcribe]"'
        )
    from mdld_sep.results.transcript import whisper  # noqa: PLC0415 - it needs the extra

    with naming("transcript.model"):
        source = _found(settings.model)
        try:
            folder = source if is_converted(source) else _converted(source)
            languages = whisper.languages_of(folder)
        except Exception as error:  # a model of the user's choice can fail in any way
            raise InputError(f"{settings.model} cannot be loaded ({first_line(error)})") from None
    if (code := language_code(settings.language)) and code not in languages:
        others = "only English" if languages == ["en"] else "codes such as en, de or ja"
        raise InputError(
            f"transcript.language: the model does not know {settings.language!r:.40}; "
            f"it knows {others}. Leave it out, or choose another model"
        )
    return folder


def language_code(language: str) -> str | None:
    """None if it is to be detected.

    >>> language_code("pt-BR"), language_code("Auto")
    ('pt', None)
    """
    code = re.split("[-_]", language.strip().lower())[0]
    return None if code == "auto" else code


def _found(name: str) -> Path:
    if not (folder := Path(os.path.expanduser(name))).is_dir():
        if not _HUB_NAME.fullmatch(name):
            raise InputError(f"{name} is no folder, nor a name such as openai/whisper-base")
        return hub.fetched(name, FILES + CONVERTED_FILES, is_whole)
    if not is_whole(folder):
        raise InputError(
            f"{name} is no Whisper model in Hugging Face's format, with safetensors and a "
            "tokenizer, nor one that is converted for faster-whisper"
        )
    return folder


def _converted(source: Path) -> Path:
    """In Hugging Face's cache of assets. A folder is there whole or not at all."""
    from huggingface_hub import cached_assets_path  # noqa: PLC0415 - slow to import

    files = sorted(x for pattern in FILES for x in source.glob(pattern))
    stamps = [(x.name, x.stat().st_size, x.stat().st_mtime_ns) for x in files]
    key = hashlib.sha256(repr([_CONVERSION, source.resolve(), stamps]).encode()).hexdigest()[:16]
    folder = Path(cached_assets_path("mdld-sep", "whisper", "ctranslate2"), key)
    if not folder.is_dir():
        from mdld_sep.results.transcript.converting import convert  # noqa: PLC0415 - likewise

        with filelock.FileLock(folder.with_suffix(".lock")):
            if not folder.is_dir():  # or another run has done it meanwhile
                shutil.rmtree(draft := folder.with_suffix(".draft"), ignore_errors=True)
                draft.mkdir()
                convert(source, draft)
                draft.rename(folder)
    return folder
