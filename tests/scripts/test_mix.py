from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from scripts import mix
from tests.helpers import ANGLES, pan, write


@pytest.mark.parametrize(
    ("option", "gains"),
    [("--angles=15,45,75", pan(ANGLES)), ("--matrix=m.csv", [[1, 0, 0.5], [0, 1, 1], [1, -1, 0]])],
)
def test_a_mixture_is_written_beside_its_tracks(here, tracks, option, gains):
    for name, track in zip("abc", tracks, strict=True):
        write(Path(f"in/{name}.wav"), track)
    Path("m.csv").write_text("1;0;1\n0;1;-1\n0,5;1;0\n")
    assert CliRunner().invoke(mix.main, ["in", option, "-o", "song"]).exit_code == 0
    written = np.array([soundfile.read(f"song/{name}.wav")[0] for name in "abc"])
    assert soundfile.read("song/song_mix.wav")[0] == pytest.approx(written.T @ gains, abs=1e-6)
    assert np.corrcoef(written.ravel(), tracks.ravel())[0, 1] == pytest.approx(1)
    assert "already exists" in CliRunner().invoke(mix.main, ["in", option, "-o", "song"]).output
