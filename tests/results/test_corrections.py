"""--names and --join on a result that is there."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mdld_sep.batch import separating
from mdld_sep.results import publishing
from tests.helpers import ratio_db, snapshot, stems

RESULT, QUICK = Path("separated/room"), "--method=wiener"


@pytest.fixture
def never_again(monkeypatch):
    return lambda: monkeypatch.setattr(separating, "separated", lambda *_: pytest.fail("separated"))


@pytest.mark.parametrize("form", ["wav", "mp3"])
def test_names_only_rename(run, room, never_again, form):
    options = QUICK, "--turns", "--format", form
    run("separate", room, *options)
    before = snapshot(RESULT)
    never_again()
    run("separate", room, *options, "--names", "anna,,noise")
    result = run("separate", room, *options, "--names", "anna, ,B:C", "--report")
    after = snapshot(RESULT)
    for number, name in enumerate(("anna", "source_2", "B_C"), 1):
        assert after[Path(f"{name}.{form}")] == before[Path(f"source_{number}.{form}")]
    assert len(list(RESULT.glob(f"*.{form}"))) == 3
    assert {x.split()[7] for x in (RESULT / "turns.rttm").read_text().splitlines()} == {
        "anna",
        "source_2",
        "B_C",
    }
    assert "<b>anna</b>" in (RESULT / "report.html").read_text()
    assert "talks" in result.stdout


@pytest.mark.parametrize("more", [[], ["--denoise"], ["--format=flac", "--bits=16"]])
def test_a_quick_join_gives_what_a_whole_run_does(run, room, never_again, more):
    options, correction = (QUICK, "--turns", *more), ("--join", "1+3", "--names", "anna,ben")
    run("separate", room, *options, *correction, "-o", "whole")
    run("separate", room, *options)
    never_again()
    assert "2 sources" in run("separate", room, *options, *correction).stdout
    whole, quick = snapshot(Path("whole/room")), snapshot(RESULT)
    quick = {path: content for path, content in quick.items() if path.parts[0] != ".undo"}
    assert whole.keys() == quick.keys()
    assert whole[Path("turns.txt")] == quick[Path("turns.txt")]
    for name in (x for x in whole if x.suffix in (".wav", ".flac")):
        assert ratio_db(*(soundfile.read(x / name)[0] for x in (Path("whole/room"), RESULT))) > 65
    first, second = (json.loads(x[Path("model.json")]) for x in (whole, quick))
    assert np.array(first["means"]) == pytest.approx(np.array(second["means"]))
    assert "up to date" in run("separate", room, *options, *correction, "--skip-existing").stderr


def test_a_join_can_be_undone_and_other_options_are_not_passed_over(run, room):
    run("separate", room, QUICK)
    first, second, third = stems(RESULT)
    run("separate", room, QUICK, "--join", "1+3")
    assert "separated again" in run("separate", room, QUICK, "--join", "1+2").stderr
    assert ratio_db(np.array([first + second, third]), stems(RESULT)) > 100
    run("separate", room, QUICK, "--join", "1+2", "--mono")
    assert stems(RESULT).ndim == 2


def test_the_model_of_a_joined_result_gives_its_stems(run, room):
    run("separate", room, "--join", "1+2")
    run("separate", room, "--model", RESULT / "model.json", "-o", "again")
    assert ratio_db(stems(RESULT), stems(Path("again/room"))) > 80
    run("separate", room, QUICK, "--model", RESULT / "model.json", "--join", "1+2", "-o", "one")
    assert len(stems(Path("one/room"))) == 1


def test_a_correction_that_fails_leaves_the_result_whole(run, refused, room, monkeypatch):
    run("separate", room, QUICK)
    before, flushes = snapshot(Path("separated")), []

    def flush(path):
        flushes.append(path.name)
        if path.name == "journal.json":
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "flush", flush)
        assert "space" in refused("separate", room, QUICK, "--names", "a,b")
    assert "model.json" in flushes
    assert snapshot(Path("separated")) == before
    assert "has 4 names, but it has 3 files" in refused("edit", RESULT, "--names=a,b,c,d")
    assert "use --join" in refused("separate", room, "--names=a,A", code=2)
    (RESULT / "mine.wav").write_text("mine")
    assert "was not written by" in refused("separate", room, QUICK, "--names=mine")


def test_edited_labels_are_kept_when_a_run_replaces_them(run, room):
    run("separate", room, QUICK, "--turns")
    edited = (RESULT / "turns.txt").read_text().replace("source_1", "source_2")
    (RESULT / "turns.txt").write_text(edited)
    assert "earlier" in run("separate", room, QUICK, "--turns", "--join", "1+3").stderr
    assert (RESULT / "earlier/1/turns.txt").read_text() == edited
