"""Every Python block and every mdld-sep line in the README and the docs must run."""

import re
import shlex
from pathlib import Path

import pytest

from tests.helpers import write

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def command_lines(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [x for x in lines if x.startswith("mdld-sep ") and "--scheduler" not in x]


@pytest.mark.parametrize(
    "page", [x for x in PAGES if command_lines(x) or blocks(x, "python")], ids=lambda x: x.name
)
def test_examples_run(page, run, mix, mixture, tracks):
    write(Path("data/song/song_mix.wav"), mixture)
    for number, track in enumerate(tracks, 1):
        write(Path(f"data/song/track_{number}.wav"), track)
    Path("my.yaml").write_text("".join(blocks(page, "yaml")), "utf-8")
    Path("typed.json").write_text("".join(blocks(page, "json")[:1]), "utf-8")
    for line in command_lines(page):
        run(*shlex.split(line, comments=True)[1:])
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
