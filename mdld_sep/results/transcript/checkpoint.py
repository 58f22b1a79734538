"""The files of a Whisper model, in Hugging Face's format or in CTranslate2's."""

import json
from pathlib import Path
from typing import Any

FILES = ["*.json", "merges.txt", "model.safetensors", "model-0*.safetensors"]
CONVERTED_FILES = ["model.bin", "vocabulary.*"]


def weight_files(folder: Path) -> list[Path]:
    shards = json_in(folder / "model.safetensors.index.json").get("weight_map", {}).values()
    return [folder / name for name in sorted(set(shards)) or ["model.safetensors"]]


def json_in(path: Path) -> dict[str, Any]:
    """Empty if there is no such file."""
    return dict(json.loads(path.read_bytes())) if path.is_file() else {}


def is_converted(folder: Path) -> bool:
    return (folder / "model.bin").is_file()


def is_whole(folder: Path) -> bool:
    """A download that was stopped leaves some of its files."""

    def has(*names: str) -> bool:
        return all(any(path.is_file() for path in folder.glob(name)) for name in names)

    if is_converted(folder):
        return has("config.json", "tokenizer.json", "vocabulary.*")
    has_words = has("tokenizer.json") or has("vocab.json", "merges.txt", "added_tokens.json")
    return has("config.json") and has_words and all(x.is_file() for x in weight_files(folder))
