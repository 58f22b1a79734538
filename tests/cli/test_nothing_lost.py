import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from mdld_sep.batch import planning
from mdld_sep.batch.takes import file_take
from mdld_sep.results import publishing
from mdld_sep.results.locking import locked
from tests.helpers import snapshot, write

OUTPUT, RESULT = Path("separated"), Path("separated/mix")
QUICK = "--method", "hard"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def names():
    return sorted(path.name for path in RESULT.iterdir())


def test_a_rerun_clears_its_own_stale_files_and_no_others(run, mix):
    run("separate", mix, *QUICK, "--format", "flac", "--report")
    for name in ("notes.txt", "source_9.wav"):
        (RESULT / name).write_text("mine")
    run("separate", mix, *QUICK, "-n", 2)
    assert names() == ["model.json", "notes.txt", "source_1.wav", "source_2.wav", "source_9.wav"]


@pytest.mark.parametrize("name", ["source_2.wav", "model.json", "report.html"])
def test_a_users_file_is_never_replaced(refused, mix, name):
    RESULT.mkdir(parents=True)
    (RESULT / name).write_text("mine")
    assert "was not written by mdld-sep" in refused("separate", mix, *QUICK, "--report")
    assert snapshot(OUTPUT) == {Path("mix", name): b"mine"}


def test_an_input_is_never_replaced(run, refused, mix):
    run("separate", mix, *QUICK)
    run("fit", mix, "-o", "model.csv")
    before = snapshot(Path())
    assert "is an input" in refused("fit", mix, "-o", mix)
    assert "is an input" in refused("sample", "model.csv", "--count", 1, "-o", "model.csv")
    assert "is an input" in refused("evaluate", RESULT, RESULT, "--csv", RESULT / "source_1.wav")
    result = run("separate", mix, RESULT / "source_3.wav", *QUICK, "-n", 1, code=1)
    assert "would replace the input" in result.stderr
    assert before.items() <= snapshot(Path()).items()


@pytest.mark.parametrize("step", range(7))  # four files move out, and three move in
def test_a_death_between_any_two_renames_is_undone(run, mix, monkeypatch, step):
    run("separate", mix, *QUICK)
    before, moves, replace = snapshot(OUTPUT), [], Path.replace

    def dying(source, target):
        if RESULT.resolve() in (source.parent, target.parent):
            if len(moves) == step:
                raise KeyboardInterrupt
            moves.append(source)
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        patch.setattr(publishing, "recover", lambda *_: None)  # as after a kill
        run("separate", mix, *QUICK, "-n", 2, code=130)
    assert ("model.json" in names()) == (step == 0)
    publishing.recover(RESULT)
    assert snapshot(OUTPUT) == before


@posix
@pytest.mark.parametrize(
    ("name", "jobs"), [("SIGINT", 1), ("SIGTERM", 2), ("SIGKILL", 1), ("SIGKILL", 2)]
)
def test_a_signal_leaves_the_earlier_result(run, mix, mixture, name, jobs):
    run("separate", mix, *QUICK)
    before = snapshot(OUTPUT)
    paths = [write(path, np.tile(mixture, (40, 1))) for path in (mix, Path("other.wav"))]
    process = subprocess.Popen(
        [sys.executable, "-m", "mdld_sep", "separate", *paths, f"--jobs={jobs}"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    while len({x.parent for x in OUTPUT.glob(".mdld-sep-*/*.part")}) < jobs:
        assert process.poll() is None
        time.sleep(0.01)
    children = psutil.Process(process.pid).children()
    process.send_signal(getattr(signal, name))
    assert b"Traceback" not in process.communicate(timeout=60)[1]  # waits for the children too
    assert process.returncode != 0
    assert len(children) >= 2 * (jobs - 1)
    assert len(list(OUTPUT.rglob("*.wav"))) == 3
    if (name, jobs) == ("SIGKILL", 1):
        with locked(RESULT, 0):  # the dead run's lock holds nobody up
            publishing.recover(RESULT)
    assert snapshot(OUTPUT) == before


@posix
@pytest.mark.parametrize("container", ["wav", "flac"])
def test_a_full_disk_leaves_the_earlier_result(run, mix, container):
    run("separate", mix, *QUICK)
    before = snapshot(OUTPUT)
    limited = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100_000, 100_000));"
    limited += "from mdld_sep.cli.main import main; main()"
    command = [sys.executable, "-B", "-c", limited, "separate", mix, *QUICK, "--format", container]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "cannot write separated/mix (File too large)" in line
    assert snapshot(OUTPUT) == before


def test_a_result_that_appears_after_planning_is_kept(run, refused, mix, mixture, monkeypatch):
    other = write(Path("other/mix.wav"), mixture[::-1])
    planned = planning.plan([file_take(other)], OUTPUT)
    run("separate", mix, *QUICK)
    before = snapshot(OUTPUT)
    monkeypatch.setattr(planning, "plan", lambda *_: planned)
    assert "another run" in refused("separate", other, *QUICK)
    assert snapshot(OUTPUT) == before
