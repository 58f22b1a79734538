"""The digest by which a result knows whether one of its files is still as it was written."""

import hashlib
from pathlib import Path

new_hash = hashlib.sha256


def digest_of(hashed: "hashlib._Hash") -> str:
    return hashed.hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return digest_of(hashlib.file_digest(file, new_hash))
