"""`separate` on a result that holds work."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rpp
import soundfile

from mdld_sep.networks.folders import SHIPPED
from mdld_sep.results.editing import listening
from tests.helpers import RATE, pan, ratio_db, snapshot, voices, write
from tests.results.editing.conftest import (
    QUICK,
    RESULT,
    files_in,
    retype,
    said,
    saved,
    spoken,
    turns_in,
)

ALL = "--transcribe", "--mixdown", "--report"


def test_a_forgotten_flag_deletes_nothing(run, result):
    before = files_in(result)
    run("separate", "talk.wav", *QUICK, "--names", "anna,ben")
    after = files_in(result)
    assert after.keys() == before.keys() - {"source_1.wav", "source_2.wav"} | {
        "anna.wav",
        "ben.wav",
    }
    assert (after["anna.wav"], after["mixdown.wav"]) == (
        before["source_1.wav"],
        before["mixdown.wav"],
    )
    for name in (x for x in after if not x.endswith((".wav", ".flac"))):
        assert b"ben" in after[name], name
        assert b"source_2" not in after[name], name
    assert not (result / "earlier").exists()


def test_another_method_moves_it_whole_and_batches_pass_that_over(run, result):
    before = files_in(result)
    (result / "notes.txt").write_text("mine")
    (line,) = run("separate", "talk.wav", "--method=hard", "-n", 3).stderr.splitlines()
    assert str(result / "earlier/1") in line
    assert files_in(result / "earlier/1") == before
    assert (result / "notes.txt").exists()
    run("separate", "talk.wav", "--method=wiener", "-n", 2, "--names=a")  # that one held no work
    run("separate", "talk.wav", "--method=hard", "-n", 3)
    assert sorted(os.listdir(result / "earlier")) == ["1", "2"]
    run("edit", result / "earlier/1", "--names", "anna")
    assert "1 separated" not in run("separate", ".", "--method=hard", "-o", "again").stdout
    assert os.listdir("again") == ["talk"]
    for number, track in enumerate(spoken()):
        write(Path(f"set/talk_src_{number}.wav"), track)
    shutil.copy("talk.wav", "set/talk_mix.wav")
    scored = run("evaluate", "set", "separated", "--set", "evaluate.engine=blocks")
    assert "results are of this mixture" not in scored.output


@pytest.mark.parametrize("more", [[], ["--skip-existing"]])
@pytest.mark.parametrize("name", ["source_2.wav", "turns.rttm"])
def test_a_change_that_keeps_the_size_is_kept(run, talk, name, more):
    run("separate", talk, *QUICK, "--turns")
    changed = bytearray((RESULT / name).read_bytes())
    changed[-12] ^= 1
    (RESULT / name).write_bytes(changed)
    run("separate", talk, *QUICK, "--turns", *more)
    assert (RESULT / name).read_bytes() == changed
    run("separate", talk, *QUICK, *more)
    assert (RESULT / "earlier/1" / name).read_bytes() == changed


@pytest.mark.parametrize("more", [["--only", "1"], ["--end", "6"]])
def test_labels_that_were_typed_into_the_result_are_kept(run, talk, more):
    run("separate", talk, *QUICK, "--turns")
    names = {"source_1": "anna", "source_2": "ben", "source_3": "cleo"}
    path = saved([(x, y, names[z]) for x, y, z in turns_in(RESULT)], RESULT / "turns.txt")
    typed = path.read_bytes()
    run("separate", talk, "--method=wiener", "--turns-from", path, *more)
    assert (RESULT / "earlier/1/turns.txt").read_bytes() == typed


@pytest.mark.parametrize("names", ["zoe,max,anna", "zoe,,anna"])
def test_a_name_follows_its_person(run, talk, names):
    options = talk, "--method=wiener", "--turns", "--names", names
    run("separate", *options)
    shutil.copy(RESULT / "turns.txt", "copy.txt")
    for _ in range(2):  # separating again, and then going on
        run("separate", *options, "--turns-from", "copy.txt")
        for name, track, degrees in (("zoe", 0, 15), ("anna", 2, 75)):
            image = np.outer(spoken()[track], pan([degrees]))
            assert ratio_db(image, soundfile.read(RESULT / f"{name}.wav")[0]) > 20


def test_a_join_by_edit_stays_and_names_follow_a_join(run, result):
    run("edit", result, "--join", "1+2", "--names", "anna,cleo")
    run("separate", "talk.wav", *QUICK, "--transcribe")
    assert {name for name, _ in said(result)} == {"anna", "cleo"}
    assert not (result / "earlier").exists()


def test_a_second_model_that_is_stopped_leaves_the_old_words(run, result, monkeypatch):
    retype(result / "transcript.json", "w0a", "Zoë")
    before, other = snapshot(Path("separated")), ("--set", "transcript.model=other/one")

    def stopped(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(listening, "recognise", stopped)
        run("separate", "talk.wav", *QUICK, *ALL, *other, code=130)
    assert snapshot(Path("separated")) == before
    run("separate", "talk.wav", *QUICK, *ALL, *other)
    assert [said(x)[0][1][:3] for x in (result, result / "earlier/1")] == ["w0a", "Zoë"]
    run("edit", result, "--undo")
    assert said(result)[0][1][:3] == "Zoë"


def test_turns_that_overlap_throughout_do_not_mix_the_sources_again(run, refused, here):
    write(Path("band.wav"), voices(3, 4).T @ pan([15, 45, 75]))
    run("separate", "band.wav", *QUICK, "--turns")
    folder, before = Path("separated/band"), files_in(Path("separated/band"))
    turns = turns_in(folder)
    start, end, name = max(turns, key=lambda x: (x[2] == "source_3", x[1] - x[0]))
    turns.remove([start, end, name])
    path = saved([*turns, (start, (start + end) / 2, name), ((start + end) / 2, end, "dan")])
    assert "mdld-sep edit" in refused("separate", "band.wav", QUICK[0], "--turns-from", path)
    run("edit", folder, "--turns-from", path)
    after = files_in(folder)
    assert [after[f"source_{x}.wav"] == before[f"source_{x}.wav"] for x in "123"] == [1, 1, 0]
    assert soundfile.read(folder / "dan.wav")[0].any()


def test_a_typed_name_wins_over_a_matched_voice(run, talk, monkeypatch):
    monkeypatch.setattr("mdld_sep.voices.samples.read_voices", lambda *_: {"anna": None})
    monkeypatch.setattr("mdld_sep.results.identity.with_voices", lambda recipe, _: recipe)
    monkeypatch.setattr(listening, "names_by_voice", lambda *_: ["anna", "", ""])
    run("separate", talk, *QUICK, "--voices", ".", "--names", ",,anna")
    run("edit", RESULT, "--voices", ".")
    assert sorted(x.stem for x in RESULT.glob("*.wav")) == ["anna", "source_1", "source_2"]
    assert ratio_db(np.outer(spoken()[2], pan([75])), soundfile.read(RESULT / "anna.wav")[0]) > 20


def test_a_saved_session_still_opens_after_a_new_name(run, result):
    session = result / "session.rpp"
    retype(session, 'FILE "source_1.wav"', "FILE source_1.wav")
    retype(session, "POSITION 0", "POSITION 1.5")
    run("separate", "talk.wav", *QUICK, "--names", "Anna Lee,ben")
    items = [track.find("ITEM") for track in rpp.loads(session.read_text()).findall("TRACK")]
    assert [x.find("SOURCE").find("FILE")[1] for x in items] == [
        "Anna Lee.wav",
        "ben.wav",
        "source_3.wav",
    ]
    assert items[0].find("POSITION")[1] == "1.5"
    run("edit", result, "--join", "1+2")
    assert "POSITION 1.5" in (result / "earlier/1/session.rpp").read_text()
    assert (result / "earlier/1/ben.wav").exists()


def test_no_file_holds_a_path_outside_the_result(run, here):
    (here / "secret/model").mkdir(parents=True)
    shutil.copytree(SHIPPED, here / "secret/weights")
    paths = [write(here / f"secret/{x}.wav", y) for x, y in zip("ab", spoken(), strict=False)]
    paths[1].write_bytes(paths[1].read_bytes()[:-4000])  # so that a warning names it
    folders = f"transcript.model={here}/secret/model", "learned.weights=secret/weights"
    options = "--debleed", *ALL, "--set", folders[0], "--set", folders[1], "-o", here / "secret/out"
    assert "secret" in run("separate", *paths, *options).stderr
    run("edit", here / "secret/out/a", "--names", "x,y")
    assert json.loads((here / "secret/out/a/model.json").read_text())["result"]["warnings"]
    for name, content in snapshot(here / "secret/out/a").items():
        for path in ("secret", str(here), os.path.expanduser("~") + os.sep, "../index"):
            assert path.encode() not in content, name


def test_only_the_case_of_a_name_can_change_on_a_disk_that_ignores_it(run, talk, monkeypatch):
    run("separate", talk, *QUICK, "--names", "anna,ben")

    def lexists(path):
        names = os.listdir(Path(path).parent) if Path(path).parent.is_dir() else []
        return Path(path).name.casefold() in map(str.casefold, names)

    monkeypatch.setattr(os.path, "lexists", lexists)
    run("separate", talk, *QUICK, "--names", "Anna,Ben")
    assert {"Anna.wav", "Ben.wav"} < set(os.listdir(RESULT))


def test_a_mono_result_takes_names_alone(run, here):
    write(Path("talk.wav"), spoken().sum(axis=0), RATE)
    run("separate", "talk.wav", "--turns")
    run("separate", "talk.wav", "--names", "anna")
    assert turns_in(RESULT)[0][2] == "anna"
