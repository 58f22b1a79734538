"""Every Python block and every command line in the README and the docs must run."""

import contextlib
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from scripts.benchmarks import publish
from tests.helpers import ANGLES, DELAYS, in_a_room, pan, program, tool, voices, write
from tests.results.editing.conftest import without_whisper
from tests.separation.tracks.test_debleed import in_turns

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture
def examples(mix, mixture, tracks, room_images):
    """The files that the pages name."""
    write(Path("data/song/song_mix.wav"), mixture)
    for number, (track, gains) in enumerate(zip(tracks, pan(ANGLES), strict=True), 1):
        for name in ("data/song/track_", "tracks/", "sisec/a_src_", "theirs/a_inst_mix/"):
            write(Path(f"{name}{number}.wav"), track)
        write(Path(f"musdb/test/Song/stem {number}.wav"), track[:, None] * gains)
    for name in ("sisec/a_inst_mix.wav", "musdb/test/Song/mixture.wav"):
        shutil.copy(mix, name)
    write(Path("band.wav"), voices(3, 8).T @ pan(ANGLES))
    write(Path("second_take.wav"), room_images.sum(axis=0)[:40_000])
    tool("ffmpeg -i second_take.wav -c:a alac interview.m4a")
    array = in_a_room(voices(3, 5), [[delay // 2, delay] for delay in DELAYS]).sum(axis=0)
    for number, channel in enumerate(array.T, 1):
        write(Path(f"mic_{number}.wav"), channel)
    shutil.copy("second_take.wav", "meeting.wav")
    write(Path("meeting.flac"), in_turns(2, 8).T @ pan([20, 70]), subtype="PCM_16")
    shutil.copytree("data/song", "build/demo/song")
    for name, channel in zip(("anna", "ben", "cleo"), array.T, strict=True):
        write(Path(f"{name}.wav"), channel)
    write(Path("call.wav"), in_turns(2, 5).T)
    write(Path("guest.wav"), voices(1, 5, seed=7)[0])
    tool("ffmpeg -i ben.wav -c:a alac ben.m4a")
    write(Path("take.wav"), array @ [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
    write(Path("film.wav"), voices(2).T @ [[0, 0, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1]])


@contextlib.contextmanager
def in_a_shell(line):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
    process = psutil.Popen([program("bash"), "-ec", line.removesuffix("&")], env=environment)
    try:
        assert line.endswith("&") or process.wait() == 0, line
        yield
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for each in [process, *process.children(recursive=True)]:
                each.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [x for x in PAGES if blocks(x, "sh") or blocks(x, "python")], ids=lambda x: x.name
)
def test_examples_run(page, run, examples, monkeypatch):
    without_whisper(monkeypatch)  # these tones have no words
    Path("my.yaml").write_text("".join(blocks(page, "yaml")), "utf-8")
    Path("typed.json").write_text("".join(blocks(page, "json")[:1]), "utf-8")
    with socket.create_server(("127.0.0.1", 0)) as free:
        lines = "".join(blocks(page, "sh")).replace("8786", str(free.getsockname()[1]))
    with contextlib.ExitStack() as background:
        for line in lines.splitlines():
            name, *arguments = shlex.split(line, comments=True)
            if name == "mdld-sep":
                run(*arguments)
            elif (
                name == "make"
            ):  # CI runs these, as it does the install; here the target must exist
                subprocess.check_output([program("make"), "-n", *arguments], cwd=ROOT)
            elif line not in ("pip install .", 'pip install ".[transcribe]"'):
                background.enter_context(in_a_shell(line))
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)# ]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([^)# :]*)#([\w-]+)", page.read_text("utf-8")):
        headings = re.findall(
            "(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8")
        )
        assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_architecture_names_every_package():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    packages = {path.parent.name for path in (ROOT / "mdld_sep").glob("*/__init__.py")}
    assert set(re.findall(r"`(\w+)/`", text)) - {"mdld_sep", "scripts", "tests"} == packages


def test_each_figure_of_ours_in_the_readme_is_one_in_the_benchmarks_tables():
    readme, page = publish.README.read_text("utf-8"), publish.all_pages()
    assert publish.with_figures(readme, page) == readme
    assert publish.with_figures(readme, page.replace("| 22.42 |", "| 1 |")) != readme
    table = readme.partition("## How well it works")[2].partition("## Manual")[0]
    unlinked = publish.FIGURE.sub("", table)
    assert re.findall(r"\d+(?:\.\d|%)(?!, published)", unlinked) == []


def test_every_table_of_figures_is_written_by_a_benchmark():
    page = publish.all_pages()
    assert all("| --- |" in match[3] for match in publish.TABLE.finditer(page))
    assert "| --- |" not in publish.TABLE.sub("", page)
