import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from tests.helpers import RATE, snapshot, spread, stems, voices, write

RESULT = Path("separated/mix")


def test_no_option_is_needed(run, mix, mixture):
    result = run("separate", mix)
    assert result.stderr == ""
    assert "counted 3 sources" in result.stdout
    assert "Taken as a panned mix" in result.stdout
    assert "source_2.wav  45.0° centre" in result.stdout
    assert sorted(path.name for path in Path("separated").rglob("*")) == [
        "mix", "model.json", "source_1.wav", "source_2.wav", "source_3.wav",
    ]  # fmt: skip
    info = soundfile.info(RESULT / "source_1.wav")
    assert (info.subtype, info.samplerate) == ("FLOAT", RATE)
    assert np.array_equal(stems(RESULT), mdld_sep.separate(np.float32(mixture), RATE).sources)
    shares = json.loads((RESULT / "model.json").read_text())["result"]["energy_shares"]
    energies = np.sum(stems(RESULT) ** 2, axis=(1, 2))
    assert shares == pytest.approx(energies / energies.sum(), rel=1e-4)


def test_a_model_from_fit_gives_the_same_sources(run, mix):
    Path("model.json").write_text(run("fit", mix).stdout)
    run("separate", mix, "--mono")
    run("separate", mix, "--mono", "--model", "model.json", "-o", "again")
    assert stems(RESULT).ndim == 2
    np.testing.assert_allclose(stems(Path("again/mix")), stems(RESULT), atol=1e-6)


def test_flags_win_over_set_which_wins_over_a_config(run, mix):
    Path("c.yaml").write_text("method: soft\nseed: 1\nmasks: {q: 0.5}\noutput: {mono: true}")
    changes = "--set", "method=wiener", "--set", "seed=2"
    run("separate", mix, "--method", "hard", *changes, "--config", "c.yaml")
    used = json.loads((RESULT / "model.json").read_text())["settings"]
    assert (used["method"], used["seed"], used["masks"]["q"]) == ("hard", 2, 0.5)
    assert used["output"]["mono"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x[:, 0], "is mono"),
        (lambda x: x[:, [0, 0]], "identical"),
        (lambda x: x * [1, 0], "only channel 1"),
        (lambda x: x * 0, "silent"),
        (lambda x: x * 0 + [0.1, 0.2], "silent"),
        (lambda x: x[:0], "empty"),
        (lambda x: x[:100], "too short"),
        (lambda x: np.insert(x, 4000, np.nan, axis=0), "NaN, infinite or above 1e+30 at 0.500 s"),
        (lambda x: np.insert(x, 9, np.inf, axis=0), "infinite"),
        (lambda x: np.tile(x, 33), "66 channels"),
    ],
)
def test_unusable_audio_gets_one_line_and_no_output(refused, here, mixture, change, cause):
    line = refused("separate", write(Path("bad.wav"), change(mixture)))
    assert line.startswith("error: bad.wav: ")
    assert cause in line
    assert not Path("separated").exists()


def test_unusable_paths_get_one_line(run, refused, mix):
    Path("text.wav").write_text("hello")
    Path("nothing").mkdir()
    run("fit", write(Path("three.wav"), voices(3).T @ spread(3, 3)), "-o", "three.json")
    assert "not audio" in refused("separate", "text.wav")
    assert "no\\nfile.wav: cannot be read" in refused("separate", "no\nfile.wav")
    assert "cannot be read" in refused("separate", "x" * 300)
    assert "no audio files" in refused("separate", "nothing")
    assert "cannot write text.wav" in refused("separate", mix, "-o", "text.wav")
    assert "the model is for 3" in refused("separate", mix, "--model", "three.json")
    assert "the model has 3" in refused("separate", "three.wav", "--model", "three.json", "-n", 2)
    assert not snapshot(Path("separated"))


@pytest.mark.parametrize(
    "options",
    ["-n 0", "-n 17", "-n x", "--method best", "--format mp4", "--set q", "--config papr"],
)
def test_wrong_usage_exits_with_2(refused, mix, options):
    assert options.split()[1] in refused("separate", mix, *options.split(), code=2)


def test_a_truncated_file_is_separated_with_one_warning(run, mix):
    mix.write_bytes(mix.read_bytes()[: -8 * 1000])
    assert run("separate", mix).stderr.count("truncated") == 1
    assert stems(RESULT).shape == (3, 2 * RATE - 1000, 2)


@pytest.mark.parametrize("command", ["", "separate", "fit", "evaluate", "sample"])
def test_help_shows_an_example_without_loading_numpy(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "mdld_sep", *command.split(), "--help"]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert f"  mdld-sep {command}" in result.stdout.partition("Example")[2]
    assert "click" in result.stderr
    assert "numpy" not in result.stderr
