import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import spread, voices, write


@pytest.mark.parametrize("name", ["a.csv", "a.npy"])
def test_fit_recovers_what_sample_drew(run, name):
    run("sample", "--mean", "0,3,4", "--concentration", 40, "--count", 2000, "-o", name)
    model = json.loads(run("fit", name).stdout)
    assert np.array(model["means"]) == pytest.approx(np.array([[0, 0.6, 0.8]]), abs=0.005)
    assert model["concentrations"] == pytest.approx([40], rel=0.05)


def test_samples_are_printed_under_a_header_and_follow_the_seed(run):
    command = "sample", "--angle", 30, "--concentration", 1e5, "--count", 3
    header, *rows = run(*command).stdout.splitlines()
    assert header == "x1,x2"
    assert np.loadtxt(rows, delimiter=",")[:, 1] == pytest.approx([0.5] * 3, abs=1e-3)
    assert run(*command).stdout == run(*command).stdout != run(*command, "--seed", 1).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "exactly one"),
        ("--angle 1 --mean 1,0", "exactly one"),
        ("--mean 0,0", "zero"),
        ("--mean a,b", "must be numbers"),
        ("--angle inf", "finite"),
        ("--angle 1 --concentration -1", "from 0"),
        ("--angle 1 -o a.txt", ".csv or .npy"),
        ("--angle 1 --plot a.gif", ".png or .svg or .pdf"),
    ],
)
def test_wrong_usage_of_sample(refused, options, cause):
    assert cause in refused("sample", "--count", 5, *options.split(), code=2)


@pytest.mark.parametrize(
    ("channels", "suffix", "mark"), [(2, "png", b"PNG"), (3, "SVG", b"<svg"), (5, "pdf", b"%PDF")]
)
def test_plots(run, channels, suffix, mark):
    audio = write(Path("a.wav"), voices(4).T @ spread(4, channels))
    run("fit", audio, "-o", "model.json", "--plot", f"fit.{suffix}")
    run("sample", "model.json", "--count", 500, "--plot", f"sample.{suffix}")
    assert mark in Path(f"fit.{suffix}").read_bytes()[:400]
    assert mark in Path(f"sample.{suffix}").read_bytes()[:400]
