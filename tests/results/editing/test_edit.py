"""`mdld-sep edit`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mdld_sep.results import publishing
from mdld_sep.results.editing import saving
from mdld_sep.results.locking import locked
from tests.helpers import FIXTURES, RATE, decoded, ratio_db, snapshot, write
from tests.results.editing.conftest import (
    QUICK,
    RESULT,
    TURNS,
    files_in,
    retype,
    said,
    saved,
    spoken,
    turns_in,
)
from tests.separation.tracks.test_debleed import with_bleed


def sounds(folder):
    record = json.loads((folder / "model.json").read_text())["result"]
    names = [x for x in record["files"] if x.endswith((".wav", ".flac", ".mp3", ".ogg"))]
    names = [x for x in names if not x.startswith(("report-", "mixdown"))]
    return {Path(x).stem: soundfile.read(folder / x, always_2d=True)[0] for x in names}


def given_away(folder, turn, name):
    turns = turns_in(folder)
    turns[turn][2] = name
    return saved(turns), slice(*(round(time * RATE) for time in turns[turn][:2]))


def test_a_turn_takes_its_sound_and_its_corrected_words_and_an_undo_brings_all_back(run, result):
    folder = result.rename("sent")
    Path("talk.wav").unlink()
    retype(folder / "transcript.json", '"w3a w3b', '"Zoë said so, w3b')
    run("edit", folder, "--names", "anna,ben,cleo")
    assert "anna: Zoë said so, w3b" in (folder / "transcript.txt").read_text("utf-8")
    before, words, old = files_in(folder), said(folder), sounds(folder)
    labels, span = given_away(folder, 3, "Ben")
    run("edit", folder, "--turns-from", labels)
    new = sounds(folder)
    assert files_in(folder)["cleo.wav"] == before["cleo.wav"]
    assert np.abs(sum(new.values()) - sum(old.values())).max() < 1e-7
    assert not new["anna"][span.start + 100 : span.stop - 100].any()
    outside = np.r_[: span.start - 100, span.stop + 100 : 10 * RATE]
    assert all(np.array_equal(new[x][outside], old[x][outside]) for x in old)
    assert said(folder) == [*words[:3], ("ben", "Zoë said so, w3b w3c w3d"), words[4]]
    assert sum(x.stat().st_size for x in folder.glob(".undo/2/*")) < len(before["ben.wav"]) / 2
    run("edit", folder, "--undo")
    assert files_in(folder) == before
    run("edit", folder, "--undo")
    assert said(folder)[3] == ("source_1", "Zoë said so, w3b w3c w3d")
    assert "no edit to undo" in run("edit", folder, "--undo", code=1).stderr
    assert not (folder / ".undo").exists()


def test_half_a_turn_goes_to_a_new_person_who_comes_last_and_later_corrections_survive(run, result):
    run("edit", result, "--names", "zoe,max")
    turns = turns_in(result)
    start, end, _ = turns[0]
    turns[:1] = [(start, (start + end) / 2, "zoe"), ((start + end) / 2, end, "adam")]
    shown = run("edit", result, "--turns-from", saved(turns)).stdout
    assert [x.split()[0] for x in shown.splitlines()[2:6]] == [
        "zoe.wav",
        "max.wav",
        "source_3.wav",
        "adam.wav",
    ]
    assert said(result)[:2] == [("zoe", "w0a w0b"), ("adam", "w0c w0d")]
    retype(result / "transcript.json", "w0c w0d", "Kubernetes")
    run("edit", result, "--undo")
    assert said(result)[:2] == [("zoe", "w0a w0b"), ("zoe", "Kubernetes")]
    assert not (result / "adam.wav").exists()


def test_names_that_are_typed_into_the_labels_only_rename(run, result):
    before = files_in(result)
    path = result / "turns.txt"
    path.write_text(typed := "# checked\n" + path.read_text().replace("source_2", "Dr. Who"))
    run("edit", result, "--turns-from", path)
    assert files_in(result)["Dr. Who.wav"] == before["source_2.wav"]
    assert not (result / "earlier").exists()
    run("edit", result, "--turns-from", shutil.copy(result / "turns.rttm", "."))
    run("edit", result, "--undo")
    assert path.read_text() == typed


def test_a_word_under_anothers_turn_can_be_given_to_them(run, result):
    run("edit", result, "--turns-from", saved([*turns_in(result), (0.5, 1, "source_2")]))
    before = sounds(result)
    turns = turns_in(result)
    turns[1][2] = "source_1"
    run("edit", result, "--turns-from", saved(turns))
    assert before["source_2"][4100:7900].any()
    assert not sounds(result)["source_2"][4100:7900].any()


@pytest.mark.parametrize(
    ("options", "least_db"),
    [
        (["--format=flac", "--bits=16"], 80),
        (["--bits=24", "--mono"], 120),
        (["--only", "1,3", "--denoise"], 120),
        (["--format=mp3"], 15),
        (["--format=ogg"], 15),
        (["--debleed"], 120),
    ],
)
def test_any_result_can_be_edited_and_put_back(run, talk, options, least_db):
    if "--debleed" in options:
        write(talk, with_bleed(spoken()).T)
    run("separate", talk, *QUICK, *options)
    talk.unlink()
    first, total = files_in(RESULT), sum(sounds(RESULT).values())
    run("edit", RESULT, "--names", "a,b", "--transcribe", "--mixdown")
    assert [x[0] for x in turns_in(RESULT)] == pytest.approx([x[0] for x in TURNS], abs=0.35)
    said_so = run("edit", RESULT, "--turns-from", given_away(RESULT, 0, "new")[0]).stderr
    assert ("coded again" in said_so) == (least_db < 20)
    assert said(RESULT)[0][0] == "new"
    run("edit", RESULT, "--join", "1+3", "--report")
    assert ratio_db(total, sum(sounds(RESULT).values())) > least_db
    for _ in range(3):
        run("edit", RESULT, "--undo")
    assert snapshot(RESULT) == {Path(name): content for name, content in first.items()}


def test_a_join_that_would_clip_lowers_all_stems(run, here):
    tone = np.sin(np.arange(2 * RATE) * 0.3)
    Path("model.json").write_text(
        json.dumps(
            {
                "format": 1,
                "mixing": "instantaneous",
                "means": [[1, 0], [0, 1]],
                "concentrations": [9, 9],
                "weights": [1, 1],
            }
        )
    )
    write(Path("talk.wav"), 0.9 * np.column_stack([tone, np.roll(tone, 1)]))
    run("separate", "talk.wav", "--model", "model.json", "--method=wiener", "--mono", "--bits=16")
    before, both = files_in(RESULT), sum(sounds(RESULT).values())[:, 0]
    assert "quieter" in run("edit", RESULT, "--join", "1+2").stderr
    assert ratio_db(both / np.abs(both).max(), decoded(RESULT / "source_1.wav")[:, 0]) > 60
    run("edit", RESULT, "--undo")
    assert files_in(RESULT) == before


@pytest.mark.parametrize(
    "stored", sorted(FIXTURES.glob("release-*/results/*")), ids=lambda x: f"{x.parts[-3]}-{x.name}"
)
def test_the_result_of_every_release_can_be_edited(run, stored):
    folder = shutil.copytree(stored, Path("sent"), copy_function=shutil.copy)
    total, before = sum(sounds(folder).values()), files_in(folder)
    run("edit", folder, "--names", "zoe", "--mixdown", "--report", "--transcribe")
    assert turns_in(folder)
    run("edit", folder, "--turns-from", given_away(folder, 0, "dan")[0])
    assert np.abs(sum(sounds(folder).values()) - total).max() < 1e-4
    if "transcript.json" in before:
        assert said(folder)[:2] == [
            ("dan", "Good morning, can we begin the meeting"),
            ("ben", "Yes. The report is ready today."),
        ]
    run("edit", folder, "--undo")
    run("edit", folder, "--undo")
    assert not (folder / "earlier").exists()
    after = files_in(folder)
    assert after.keys() == before.keys()
    assert all(after[x] == before[x] for x in before if x.endswith((".flac", ".rttm")))


def test_an_old_stem_that_was_changed_at_its_size_is_known_without_a_digest(run, here):
    shutil.copytree(FIXTURES / "release-fe47e0a", here, dirs_exist_ok=True)
    run(
        "separate",
        "talk.flac",
        "-n",
        2,
        QUICK[0],
        "--format=flac",
        "--bits=16",
        "--names=x",
        "-o",
        "results",
    )
    assert said(Path("results/talk"))[0][0] == "x"
    folder = shutil.copytree(
        FIXTURES / "release-5765e95", here / "first", copy_function=shutil.copy
    )
    one, other = (folder / f"results/mix/source_{x}.flac" for x in (1, 2))
    model = json.loads((one.parent / "model.json").read_text())
    model["result"]["files"][one.name] = len(other.read_bytes())
    shutil.copy(other, one)
    (one.parent / "model.json").write_text(json.dumps(model))
    run("separate", folder / "mix.wav", "--method=hard", "-o", folder / "results")
    assert (one.parent / "earlier/1" / one.name).exists()


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (None, ["--join", "1+4"], "the files are 1 (source_1.wav), 2"),
        (None, ["--names", "a,b,c,d"], "has 4 names"),
        (
            lambda: saved([(0, 99, "a")]),
            ["--turns-from", "labels.txt"],
            "the result ends at 0:10.0",
        ),
        (lambda: retype(RESULT / "transcript.json", '"w1a', '""w1a'), ["--names=a"], "line 14"),
        (lambda: retype(RESULT / "transcript.json", '"start"', '"begin"'), [], "segment 1 needs"),
        (lambda: write(RESULT / "source_2.wav", np.zeros((99, 2))), ["--join=1+2"], "10.00 s long"),
        (lambda: (RESULT / "a.wav").write_text("mine"), ["--names=a"], "was not written by"),
    ],
)
def test_what_cannot_be_done_is_said_and_changes_nothing(refused, result, spoil, options, cause):
    if spoil:
        spoil()
    before = snapshot(result.parent)
    assert cause in refused("edit", result, *options)
    assert snapshot(result.parent) == before


def test_it_needs_a_result_and_its_lock(refused, result):
    assert "holds no result" in refused("edit", result.parent, "--report")
    assert "give it alone" in refused("edit", result, "--undo", "--names=a", code=2)
    with locked(result, 0):
        assert "is being written" in refused("edit", result, "--set", "output.lock_seconds=0")


def test_a_proofread_text_gets_the_new_names_and_a_word_saved_meanwhile_is_not_lost(
    run, refused, result, monkeypatch
):
    retype(result / "transcript.txt", "w1a", "proofread")
    run("edit", result, "--names", "anna,ben")
    assert "ben: proofread" in (result / "transcript.txt").read_text()
    write_derived = saving.write_turns_and_words

    def meanwhile(*arguments):
        retype(result / "transcript.json", "w1a", "just now")
        write_derived(*arguments)

    monkeypatch.setattr(saving, "write_turns_and_words", meanwhile)
    assert "changed meanwhile" in refused("edit", result, "--names", "zoe")
    assert "just now" in (result / "transcript.json").read_text()


def test_a_death_at_any_rename_is_undone_even_after_the_folder_has_moved(run, result, monkeypatch):
    run("edit", result, "--names", "a,b,c")
    (result / "report.html").unlink()  # which only takes time
    for name in ("session.rpp", "session.lof"):
        (result / name).unlink()
    before, replace, folder = snapshot(result), Path.replace, result
    for step in range(99):
        moves = []

        def dying(source, target, step=step, moves=moves):
            if publishing.SWAP in {*source.parts, *target.parts}:
                moves.append(source)
                if len(moves) > step:
                    raise KeyboardInterrupt
            return replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", dying)
            patch.setattr(publishing, "recover", lambda _: None)  # as after a kill
            try:
                run("edit", folder, "--join", "1+3", "--names", "b,a", code=130)
            except AssertionError:
                break
        folder = folder.rename(f"moved_{step}")
        publishing.recover(folder)
        assert snapshot(folder) == before
    assert step > 15
    assert set(sounds(folder)) == {"a", "b"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits")
def test_a_full_disk_changes_nothing(result):
    before = snapshot(result.parent)
    limited = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (300_000, 300_000));"
    limited += "from mdld_sep.cli.main import main; main()"
    command = [sys.executable, "-B", "-c", limited, "edit", result, "--join", "1+2"]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.stderr == f"error: cannot write {result} (File too large)\n"
    assert snapshot(result.parent) == before


def test_a_journal_from_someone_else_moves_nothing_outside(refused, result):
    (result / publishing.SWAP / "new").mkdir(parents=True)
    (result / publishing.SWAP / "new/model.json").touch()
    journal = [[["../../stolen.wav", "source_1.wav"]], []]
    (result / publishing.SWAP / "journal.json").write_text(json.dumps(journal))
    assert "is damaged" in refused("edit", result)
    assert not Path("stolen.wav").exists()
