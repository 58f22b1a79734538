import errno
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from mdld_sep.batch import separating
from mdld_sep.cli.main import with_wildcards_expanded
from mdld_sep.core.scratch import keeping, scratch_folder
from tests.helpers import COMMAND, stems

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def temporary(here, monkeypatch):
    Path("tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(here / "tmp"))
    monkeypatch.setattr(tempfile, "tempdir", str(here / "tmp"))
    return here / "tmp"


@pytest.mark.parametrize("kill", ["SIGHUP", "SIGKILL"])
def test_piped_audio_is_cleared_away_by_its_run_or_the_next(run, mix, temporary, kill):
    def as_in_a_terminal():  # under nohup, the signal would be ignored
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    options = {"stdin": subprocess.PIPE, "preexec_fn": as_in_a_terminal}
    with subprocess.Popen([*COMMAND, "separate", "-"], **options) as process:
        while not any(temporary.rglob("stdin")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(getattr(signal, kill))
        process.wait(60)
    assert any(temporary.iterdir()) == (kill == "SIGKILL")
    with scratch_folder() as living:
        run("separate", mix, "--method=hard")
        assert list(temporary.iterdir()) == [living.parent]


def test_a_full_temporary_folder_names_the_variable():
    with pytest.raises(ValueError, match=r"No space.*TMPDIR"), keeping("it"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_disk_without_locks_takes_a_lone_run(run, mix, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert "has no file locks" in run("separate", mix, "--method=hard").stderr
    assert len(stems(Path("separated/mix"))) == 3


def test_running_out_of_memory_comes_with_advice(refused, mix, monkeypatch):
    def greedy(*_):
        raise MemoryError

    monkeypatch.setattr(separating, "separated", greedy)
    assert "--jobs" in refused("separate", mix)


def test_ctrl_c_during_the_imports_prints_no_traceback(here):
    Path("click.py").write_text("import os, signal\nos.kill(os.getpid(), signal.SIGINT)\n")
    done = subprocess.run(
        [*COMMAND, "--help"],
        capture_output=True,
        check=False,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_wildcards_on_windows_leave_brackets_alone(here):
    for name in ("take1.wav", "take[1].wav", "take[2].wav"):
        Path(name).touch()
    given = ["take[1].wav", "take[?].wav", "none*.wav"]
    assert with_wildcards_expanded(given) == [*given[:1] * 2, "take[2].wav", "none*.wav"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_a_name_that_the_locale_cannot_hold_is_explained(mix):
    Path("labels.txt").write_text("0\t1\tZoë\n1\t2\tben\n", "utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*COMMAND, "separate", mix, "--method=hard", "--turns-from", "labels.txt"]
    ended = subprocess.run(command, env=ascii_only, capture_output=True, text=True, check=False)
    assert "use a UTF-8 locale" in ended.stderr
