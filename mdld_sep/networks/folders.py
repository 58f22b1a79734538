"""A weights folder, checked against itself. docs/learned.md has its format."""

import hashlib
import json
import re
from pathlib import Path

from mdld_sep.core.errors import InputError, warn

SHIPPED = Path(__file__).resolve().parent / "weights"
CASCADES = ("stage", "treble", "room")
MANIFEST = "checksums.json"


def checksums(folder: Path) -> dict[str, str]:
    return {
        x.name: hashlib.sha256(x.read_bytes()).hexdigest() for x in sorted(folder.glob("*.onnx"))
    }


def write_manifest(folder: Path) -> None:
    (folder / MANIFEST).write_text(json.dumps(checksums(folder), indent=2) + "\n", "utf-8")


def check_folder(folder: Path, is_ours: bool = False) -> dict[str, list[Path]]:
    """Each cascade's files in order. A released folder has no manifest, but a gap still shows."""
    names, found = {path.name for path in folder.glob("*.onnx")}, {}
    for kind in CASCADES:
        count = sum(bool(re.fullmatch(rf"{kind}_[0-9]+\.onnx", name)) for name in names)
        found[kind] = [folder / f"{kind}_{number + 1}.onnx" for number in range(count)]
        for path in (path for path in found[kind] if path.name not in names):
            raise InputError(f"learned.weights: {path} is missing, though later stages are there")
    if not is_ours and (folder / MANIFEST).is_file():
        _check_manifest(folder)
    return found


def _check_manifest(folder: Path) -> None:
    try:
        stated = dict(json.loads((folder / MANIFEST).read_text("utf-8")))
    except (ValueError, TypeError):
        raise InputError(
            f"learned.weights: {folder / MANIFEST} is damaged; copy it again"
        ) from None
    actual = checksums(folder)
    for name in (name for name in stated if actual.get(name) != stated[name]):
        advice = f"if that is meant, delete {MANIFEST}"
        if name not in actual:
            raise InputError(f"learned.weights: {folder / name} is missing; {advice}")
        warn(f"learned.weights: {folder / name} was replaced or is damaged; {advice}")
