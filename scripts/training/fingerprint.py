"""A digest of all that shapes a phase's result, so that a change of any of it retrains."""

import ast
import hashlib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def _file_of(module: str) -> Path | None:
    base = ROOT.joinpath(*module.split("."))
    return next((x for x in (base.with_suffix(".py"), base / "__init__.py") if x.is_file()), None)


def code_behind(module: str) -> dict[str, str]:
    """The module and all of ours that it imports, as syntax without comments or docstrings."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) in found or not (path := _file_of(name)):
            continue
        tree = ast.parse(path.read_text("utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                waiting += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                waiting += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
            elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = None
        found[name] = ast.dump(tree)
    return found


def fingerprint(module: str, settings: object, files: Iterable[Path]) -> str:
    """`files` are what it starts from: the defaults of the settings, and weights."""
    digest = hashlib.sha256(repr([sorted(code_behind(module).items()), settings]).encode())
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
