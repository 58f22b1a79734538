"""What every page shares, and the ways in which users' text enters one."""

import html
import json
import os
from importlib import resources
from pathlib import PurePath
from urllib.parse import quote

from mdld_sep.core.version import __version__

SIGNATURE = '<meta name="generator" content="mdld-sep">'


def text(value: object) -> str:
    """Bytes of a file's name that are not valid Unicode show as question marks."""
    return html.escape(str(value).encode("utf-8", "replace").decode())


def link(relative: PurePath) -> str:
    return quote(os.fsencode(relative.as_posix()))


def script_value(value: object) -> str:
    """Inside a script, only "<" could end the text."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def notices(kind: str, messages: list[str]) -> str:
    template = '<p class="notice" role="alert"><b>{}:</b> {}.</p>\n'
    return "".join(template.format(kind, text(message)) for message in messages)


def page(title: str, body: str, script: str = "") -> str:
    """A whole document that needs no network. `body` must already be escaped."""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
{SIGNATURE}
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{text(title)} · mdld-sep</title>
<style>
{asset("style.css")}</style>
</head>
<body>
<main>
{body}
<footer>mdld-sep {__version__}</footer>
</main>
<script>{script}</script>
</body>
</html>
"""


def asset(name: str) -> str:
    return resources.files("mdld_sep.results.report").joinpath(name).read_text("utf-8")
