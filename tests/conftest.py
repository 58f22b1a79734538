import gc
import os
from pathlib import Path

import hypothesis
import pytest
from click.testing import CliRunner

from mdld_sep import load_settings
from mdld_sep.cli.main import commands
from mdld_sep.core.allocator import keep_freed_memory
from mdld_sep.networks.segmentation import segmenter_for
from tests.helpers import ANGLES, DELAYS, in_a_room, missing, pan, voices, write

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
)  # fmt: skip
hypothesis.settings.load_profile("seeded")
keep_freed_memory()  # as the command does; most tests call it or the API in process
ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def audio_folder():
    folder = ROOT / os.environ.get("MDLD_SEP_AUDIO", "../shared/audio")
    if not (folder / "sisec").is_dir():
        missing(f"no real audio in {folder}; set MDLD_SEP_AUDIO")
    return folder.resolve()


@pytest.fixture(scope="session")
def segmenter():
    return segmenter_for(load_settings()) or missing("the segmentation network cannot be fetched")


@pytest.fixture(scope="session")
def tracks():
    return voices(3)


@pytest.fixture(scope="session")
def mixture(tracks):
    audio = tracks.T @ pan(ANGLES)
    audio.flags.writeable = False
    return audio


@pytest.fixture(scope="session")
def room_images():
    return in_a_room(voices(3, 8), DELAYS)


@pytest.fixture
def room(here, room_images):
    return write(Path("room.wav"), room_images.sum(axis=0))


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def mix(here, mixture):
    return write(Path("mix.wav"), mixture)


@pytest.fixture
def run(here):
    """Run a command line, check its exit code, and let any traceback fail the test."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert "unexpected" not in result.stderr
        return result

    return run


@pytest.fixture
def refused(run):
    """Run a command line that must fail with one line, and give that line."""

    def refused(*arguments, code=1):
        (line,) = run(*arguments, code=code).stderr.splitlines()
        assert line.startswith("error: ")
        return line

    return refused


def pytest_collection_finish():
    """The garbage collector need not look through all that was imported, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The long tests go first, or one process would finish them while the others idle."""
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_real_audio.py"))
