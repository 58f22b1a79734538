"""After any runs, edits, changes by hand and interruptions, no work is lost and stems add up."""

import contextlib
import json
import random
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from mdld_sep.cli.main import commands
from mdld_sep.results import publishing
from tests.helpers import snapshot
from tests.results.editing.conftest import RESULT, saved, turns_in

MARK = np.float32(2**-20)  # a change to one sample that is too small to matter to the sum


class User:
    def __init__(self, seed, monkeypatch):
        self.random, self.monkeypatch = random.Random(seed), monkeypatch
        self.texts = []  # typed into files
        self.names = {}  # typed on the command line, with how many edits were made by then
        self.stems = []  # as saved by hand
        self.log = []

    def fresh(self, kind):
        return f"{kind}{len(self.log)}x"

    def command(self, *arguments):
        """One in five is stopped at some rename, by Ctrl-C or as by a kill."""
        replace, left = (
            Path.replace,
            self.random.randrange(12) if self.random.random() < 0.2 else -1,
        )

        def dying(source, target):
            nonlocal left
            if (left := left - 1) == -1:
                raise KeyboardInterrupt
            return replace(source, target)

        with self.monkeypatch.context() as patch:
            patch.setattr(Path, "replace", dying)
            if left >= 0 and self.random.random() < 0.5:
                patch.setattr(publishing, "recover", lambda _: None)
            ended = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
        publishing.recover(RESULT)
        self.log.append((arguments, ended.exit_code, ended.stderr))
        assert "unexpected" not in ended.stderr, self.log
        return ended.exit_code == 0

    def record(self):
        return json.loads((RESULT / "model.json").read_text())["result"]

    def separate(self):
        flags = ["--turns", "--transcribe", "--mixdown", "--skip-existing", "--join=1+2"]
        method = self.random.choice(["--method=hard", "--method=hard", "--method=wiener"])
        self.command(
            "separate",
            "talk.wav",
            "-n",
            3,
            method,
            *self.random.sample(flags, self.random.randrange(3)),
        )

    def name(self):
        name = self.fresh("name")
        start = self.random.choice(
            [["edit", RESULT], ["separate", "talk.wav", "-n", 3, "--method=hard"]]
        )
        if self.command(*start, "--names", "," * self.random.randrange(2) + name):
            self.names[name] = self.record()["edits"]

    def add(self):
        self.command(
            "edit", RESULT, self.random.choice(["--transcribe", "--mixdown", "--join=1+2"])
        )

    def move_a_turn(self):
        with contextlib.suppress(OSError, ValueError):  # it has none, or one has a note typed in
            turns = turns_in(RESULT)
            self.random.choice(turns)[2] = self.random.choice([turns[0][2], self.fresh("new")])
            self.command("edit", RESULT, "--turns-from", saved(turns))

    def undo(self):
        edits = self.record()["edits"]
        if self.command("edit", RESULT, "--undo"):
            self.names = {name: made for name, made in self.names.items() if made != edits}

    def type_into_a_file(self):
        paths = sorted(x for x in RESULT.iterdir() if x.name.startswith(("tr", "turns", "session")))
        if not paths:
            return
        path, text = (
            self.random.choice(paths + [x for x in paths if x.suffix == ".json"] * 4),
            self.fresh("typed"),
        )
        if path.suffix == ".json":
            document = json.loads(path.read_text())
            self.random.choice(document["segments"])["text"] += f" {text}"
            path.write_text(json.dumps(document))
        else:
            path.write_text(f"{path.read_text()}# {text}\n")
        self.texts.append(text)
        self.log.append(path.name)

    def save_over_a_stem(self):
        path = self.random.choice(sorted(x for x in RESULT.glob("*.wav") if x.stem != "mixdown"))
        audio, rate = soundfile.read(path, dtype="float32")
        place = len(self.log)  # before anyone's first turn
        audio[place] = MARK
        soundfile.write(path, audio, rate, "FLOAT")
        self.stems.append(place)
        self.log.append(path.name)

    def check(self, mixture):
        files = snapshot(RESULT)
        visible = [content for path, content in files.items() if ".undo" not in path.parts]
        for text in self.texts:
            assert any(text.encode() in content for content in visible), (text, self.log)
        for name in self.names:  # one that another has replaced can still be had by an undo
            assert any(name.encode() in content for content in files.values()), (name, self.log)
        heads = [
            soundfile.read(RESULT / x, 99, dtype="float32")[0] for x in files if x.suffix == ".wav"
        ]
        for place in self.stems:
            assert any(len(x) > place and np.all(x[place] == MARK) for x in heads), (
                place,
                self.log,
            )
        for folder in (RESULT, *RESULT.glob("earlier/*")):
            stems = [x for x in folder.glob("*.wav") if x.stem != "mixdown"]
            total = sum(soundfile.read(x)[0] for x in stems)
            assert np.abs(total - mixture).max() < 1e-4, (folder, self.log)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_lost(run, talk, monkeypatch, seed):
    run("separate", talk, "-n", 3, "--method=hard", "--transcribe")
    user, mixture = User(seed, monkeypatch), soundfile.read(talk)[0]
    steps = [user.separate, user.name, user.add, user.move_a_turn, user.undo, user.undo]
    steps += [user.type_into_a_file, user.type_into_a_file, user.save_over_a_stem]
    for _ in range(24):
        user.random.choice(steps)()
        user.check(mixture)
