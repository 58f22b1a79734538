import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from mdld_sep.cli.main import commands
from mdld_sep.results.editing import listening
from mdld_sep.results.transcript.cues import Word
from mdld_sep.results.transcript.document import Transcript, utterance_of
from tests.helpers import RATE, pan, voices, write

TURNS = [(0.2, 1.8, 0), (2.2, 3.8, 1), (4.2, 5.8, 2), (6.2, 7.8, 0), (8.2, 9.8, 1)]
QUICK = "--method=wiener", "-n", "3"
RESULT = Path("separated/talk")


def spoken():
    """(3, samples) in TURNS."""
    times, marks = np.arange(10 * RATE) / RATE, np.zeros((3, 10 * RATE))
    for start, end, who in TURNS:
        marks[who] += (start < times) & (times < end)
    return voices(3, 10) * marks


def four_words_a_turn(stems, turns, *_):
    """In the place of Whisper, which has tests of its own."""
    utterances = []
    for number, (start, end, who) in enumerate(turns):
        edges = np.linspace(start, end, 5).tolist()
        words = [Word(*edges[x : x + 2], f" w{number}{'abcd'[x]}") for x in range(4)]
        utterances.append(utterance_of(words, who))
    return Transcript(tuple(utterances), "en")


def without_whisper(patch):
    patch.setattr(listening, "recognise", four_words_a_turn)
    patch.setattr(listening, "prepare", lambda *_: None)
    patch.setattr("mdld_sep.results.transcript.models.prepare", lambda *_: None)


@pytest.fixture(autouse=True)
def scripted_words(monkeypatch):
    without_whisper(monkeypatch)


@pytest.fixture(scope="session")
def worked_on(tmp_path_factory):
    """A folder with talk.wav, and its result with a transcript, a mix and a report."""
    folder = tmp_path_factory.mktemp("worked_on")
    with pytest.MonkeyPatch.context() as patch:
        without_whisper(patch)
        patch.chdir(folder)
        write(Path("talk.wav"), spoken().T @ pan([15, 45, 75]))
        line = ["separate", "talk.wav", *QUICK, "--transcribe", "--mixdown", "--report"]
        assert CliRunner().invoke(commands, line, catch_exceptions=False).exit_code == 0
    return folder


@pytest.fixture
def result(here, worked_on):
    shutil.copytree(worked_on, here, dirs_exist_ok=True)
    return RESULT


@pytest.fixture
def talk(here):
    return write(Path("talk.wav"), spoken().T @ pan([15, 45, 75]))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def said(folder):
    segments = json.loads((folder / "transcript.json").read_text("utf-8"))["segments"]
    return [(segment["speaker"], segment["text"]) for segment in segments]


def turns_in(folder):
    rows = (x.split("\t") for x in (folder / "turns.txt").read_text("utf-8").splitlines())
    return [[float(start), float(end), name] for start, end, name in rows]


def saved(turns, path="labels.txt"):
    Path(path).write_text("".join(f"{x}\t{y}\t{name}\n" for x, y, name in turns), "utf-8")
    return path


def retype(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")
