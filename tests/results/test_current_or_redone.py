import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mdld_sep.batch import planning
from mdld_sep.batch.takes import file_take
from mdld_sep.networks.folders import SHIPPED
from mdld_sep.results import identity
from mdld_sep.results.locking import locked
from tests.helpers import COMMAND, snapshot, write

OUTPUT, RESULT = Path("separated"), Path("separated/mix")
QUICK = "--method", "hard"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and pipes")


def test_a_small_edit_is_redone_in_place_and_kept_apart_elsewhere(run, here, mixture):
    audio = np.tile(mixture, (15, 1))
    run("separate", write(Path("v1/song.wav"), audio), *QUICK)
    before = snapshot(OUTPUT)
    audio[9000:9010] = 0
    run("separate", write(Path("v2/song.wav"), audio), *QUICK)
    assert before.items() < snapshot(OUTPUT).items()
    assert Path("separated/song_2/model.json").exists()
    said = run("separate", write(Path("v1/song.wav"), audio), *QUICK, "--skip-existing")
    assert "in separated/song\n" in said.stdout


def test_all_that_shapes_a_result_makes_it_stale(run, mix, monkeypatch):
    def is_redone(*options):
        first, again = (run("separate", mix, "--skip-existing", *options).stderr for _ in range(2))
        assert "up to date" in again
        return "up to date" not in first

    run("fit", mix, "-o", "two.json", "-n", 2)
    assert is_redone("--model", "two.json")
    model = json.loads(Path("two.json").read_text())
    Path("two.json").write_text(json.dumps(model | {"concentrations": [1, 2]}))
    assert is_redone("--model", "two.json")
    assert is_redone()
    assert not is_redone("--set", "blocks.threads=1")
    shutil.copytree(SHIPPED, "mine")
    assert is_redone("--set", "learned.weights=mine")
    shutil.copy("mine/stage_1.onnx", "mine/stage_2.onnx")
    assert is_redone("--set", "learned.weights=mine")
    monkeypatch.setattr(identity, "__version__", "99")
    assert is_redone("--set", "learned.weights=mine")


def test_a_second_run_says_who_holds_the_result(run, refused, mix):
    with locked(RESULT, 0):
        line = refused("separate", mix, *QUICK, "--set", "output.lock_seconds=0.1")
    assert f"is being written by process {os.getpid()}" in line
    run("separate", mix, *QUICK)
    assert [path.name for path in OUTPUT.iterdir()] == ["mix"]


def test_runs_at_once_all_finish(mix, mixture):
    write(mix, np.tile(mixture, (20, 1)))
    runs = [subprocess.Popen([*COMMAND, "separate", mix, *QUICK]) for _ in range(2)]
    assert [each.wait(120) for each in runs] == [0, 0]
    assert len(snapshot(OUTPUT)) == 4


def test_fit_does_not_destroy_a_record_and_no_edit_is_lost(run, refused, mix):
    run("separate", mix, *QUICK)
    path = RESULT / "model.json"
    assert "is part of the result" in refused("fit", mix, "-o", path)
    edited = json.dumps(json.loads(path.read_text()) | {"means": [[1, 0], [1, 1], [0, 1]]})
    path.write_text(edited)
    assert "earlier" in run("separate", mix, *QUICK, "--model", path).stderr
    assert (RESULT / "earlier/1/model.json").read_text() == edited


def test_the_index_lists_every_batch(run, here, mixture):
    for batch in ("ab", "cd"):
        run("separate", *(write(Path(f"{x}.wav"), mixture) for x in batch), *QUICK, "--report")
    assert all(f'href="{x}/report.html"' in (OUTPUT / "index.html").read_text() for x in "abcd")


@posix
def test_a_private_output_stays_private(run, mix):
    commands = [("separate", mix, *QUICK), ("fit", mix, "-o", "m.json")]
    paths = [RESULT / "source_1.wav", Path("m.json")]
    for command, path in zip(commands, paths, strict=True):
        run(*command)
        path.chmod(0o600)
        run(*command)
        assert path.stat().st_mode & 0o777 == 0o600


@posix
def test_a_closed_pipe_stops_no_file(here, mixture):
    for name in "abc":
        write(Path(f"in/{name}.wav"), mixture)
    with subprocess.Popen([*COMMAND, "separate", "in", *QUICK], stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait(120) == 0
    assert len(list(OUTPUT.glob("*/model.json"))) == 3


@posix
def test_every_file_is_flushed_before_it_gets_its_name(run, mix, monkeypatch):
    flushed, fsync = set(), os.fsync

    def noting(descriptor):
        flushed.add((os.fstat(descriptor).st_ino, RESULT.exists()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    run("separate", mix, *QUICK)
    assert {(x.stat().st_ino, False) for x in (RESULT, *RESULT.iterdir())} <= flushed
    assert (OUTPUT.stat().st_ino, True) in flushed


def test_planning_takes_steps_in_proportion_to_the_files(here):
    def calls(count):
        """Namesakes in a full output folder are the worst case."""
        takes, made = [file_take(Path(f"{count}/{n}/x.wav")) for n in range(count)], []
        for number in range(count):
            Path(f"out{count}/x_{number}").mkdir(parents=True)
        sys.setprofile(lambda *_: made.append(None))
        try:
            folders = planning.plan(takes, Path(f"out{count}")).folders
        finally:
            sys.setprofile(None)
        assert len(set(folders.values())) == count
        return len(made)

    assert calls(400) < 4.4 * calls(100)


@posix
def test_a_run_creates_nothing_outside_its_output(mix):
    places = {name: Path("outside", name).absolute() for name in ("HOME", "TMPDIR")}
    for place in places.values():
        place.mkdir(parents=True)
    ignored = ("ORT_", "XDG_", "MPL")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(ignored)} | places
    subprocess.run([*COMMAND, "separate", mix, "--report"], env=environment, check=True)
    assert sorted(Path("outside").absolute().rglob("*")) == list(places.values())
    assert sorted(path.name for path in Path().iterdir()) == ["mix.wav", "outside", "separated"]


def test_telemetry_is_off_before_onnx_runtime_loads(mix):
    script = """if True:
        import os, sys, mdld_sep, soundfile
        seen = []
        def watch(event, what):
            if event == "import" and what[0] == "onnxruntime":
                seen.append(os.environ["ORT_DISABLE_TELEMETRY"])
        os.environ["ORT_DISABLE_TELEMETRY"] = "0"
        sys.addaudithook(watch)
        mdld_sep.separate(*soundfile.read("mix.wav"))
        print(seen)"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "['1']"
