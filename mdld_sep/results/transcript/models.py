"""Finding a Whisper model, and all that can be checked without loading it."""

import importlib.util
import json
import os
import re
from collections.abc import Callable
from pathlib import Path

from mdld_sep.core.errors import InputError, first_line
from mdld_sep.core.settings.schema import TranscriptSettings

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_FILES = ["*.json", "merges.txt", "model.safetensors", "model-0*.safetensors"]


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("transformers", "torch"))):
        raise InputError(
            "a transcript needs the extra 'transcribe'; in the clone of mdld-sep, run: "
            'pip install ".[transcribe]"'
        )
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")


def prepare(settings: TranscriptSettings, tell: Callable[[str], None]) -> Path:
    """The model's folder. If it has to be fetched, `tell` is given a line first."""
    require_extra()
    language_code(settings.language)
    name = settings.model
    folder = Path(os.path.expanduser(name))
    if not folder.is_dir():
        if not _HUB_NAME.fullmatch(name):
            raise InputError(
                f"transcript.model: {name} is no folder, nor a name such as openai/whisper-base"
            )
        folder = _from_the_hub(name, tell)
    if not _is_whisper(folder):
        raise InputError(f"transcript.model: {name} is no Whisper model in Hugging Face's format")
    return folder


def language_code(language: str) -> str | None:
    """None if it is to be detected."""
    if (given := language.strip().lower()) == "auto":
        return None
    from transformers.models.whisper import tokenization_whisper as names  # noqa: PLC0415 - slow

    code = names.TO_LANGUAGE_CODE.get(given, re.split("[-_]", given)[0])
    if code not in names.LANGUAGES:
        raise InputError(
            f"transcript.language: Whisper does not know {language!r:.40}; "
            "give auto, or a code such as en, de or ja"
        )
    return str(code)


def _is_whisper(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / "config.json").read_bytes())["model_type"] == "whisper")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _from_the_hub(name: str, tell: Callable[[str], None]) -> Path:
    """A model that was fetched before needs no network."""
    import huggingface_hub  # noqa: PLC0415 - it comes with the extra

    cached = huggingface_hub.try_to_load_from_cache(name, "config.json")
    if isinstance(cached, str) and _is_complete(Path(cached).parent):
        return Path(cached).parent
    tell(f"fetching {name} from Hugging Face, this once; no audio is sent")
    huggingface_hub.logging.set_verbosity_error()  # it asks everyone for a token
    try:
        return Path(huggingface_hub.snapshot_download(name, allow_patterns=_FILES))
    except Exception as error:  # their types depend on its HTTP library
        raise InputError(
            f"transcript.model: {name} is no folder, and could not be fetched "
            f"({first_line(error)}); check the name and the network"
        ) from None


def _is_complete(folder: Path) -> bool:
    """A download that was stopped leaves some of its files."""
    weights = ["model.safetensors"]
    if (index := folder / "model.safetensors.index.json").exists():
        weights = list(json.loads(index.read_bytes())["weight_map"].values())
    has_words = (folder / "tokenizer.json").exists() or (folder / "vocab.json").exists()
    return has_words and all((folder / x).exists() for x in (*weights, "preprocessor_config.json"))
