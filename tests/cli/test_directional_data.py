"""`fit` and `sample` for people with angles."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from mdld_sep import DirectionalLaplacianMixture, load_settings
from mdld_sep.directional import von_mises_fisher
from mdld_sep.directional.em import Parameters


def table(heading, centre, count=300, spread=3):
    values = np.random.default_rng(0).laplace(centre, spread, (count, len(centre)))
    np.savetxt("a.csv", values, "%.1f", ",", header=heading, comments="")
    return "a.csv"


def cos(degrees):
    return np.cos(np.radians(degrees))


# A line that trends east and plunges 30°, or the plane of which that is the pole.
@pytest.mark.parametrize(
    ("heading", "centre", "setting"),
    [
        ("trend,plunge", (90, 30), "auto"),
        ("Plunge (°),Trend (°)", (30, 90), "auto"),
        ("azimuth,elevation", (90, 30), "auto"),
        ("lat,lon", (30, 90), "auto"),
        ("dip_dir,dip", (270, 60), "auto"),
        ("Dip,Dip Direction", (60, 270), "auto"),
        ("dec,inc", (90, 30), "auto"),
        ("zenith,azimuth", (60, 90), "auto"),
        ("dip,strike", (60, 180), "strike-dip"),
        ("theta,phi", (60, 90), "polar-azimuth"),
        ("", (90, 30), "trend-plunge"),
    ],
)
def test_two_angles_are_an_axis_and_come_back_as_they_were_given(run, heading, centre, setting):
    chosen = "--set", f"tables.convention={setting}"
    ended = run("fit", table(heading, centre), "-n", 1, "-o", "m.json", *chosen)
    assert ended.stderr == ""
    means = json.loads(Path("m.json").read_text())["means"]
    assert np.array(means) == pytest.approx(np.array([[0, cos(30), 0.5]]), abs=0.015)
    printed = sorted(map(float, re.findall(r"([\d.]+)°", ended.stdout)))
    assert printed == pytest.approx(sorted(centre), abs=1)
    assert "source" not in ended.stdout
    run("sample", "m.json", "--count", 999, "-o", "b.csv")
    drawn = np.median(np.loadtxt("b.csv", delimiter=",", skiprows=1), axis=0)
    assert sorted(drawn) == pytest.approx(sorted(centre), abs=1.5)


@pytest.mark.parametrize("heading", ["theta,phi", "strike,dip", "azimuth,inclination"])
def test_an_ambiguous_convention_is_asked_for(refused, heading):
    assert "set tables.convention to" in refused("fit", table(heading, (90, 30)))


def test_sites_are_no_directions_and_bad_angles_are_named(run, refused):
    ended = run("fit", table("lat,lon,elevation,trend,plunge", (50, 8, 400, 90, 30)), "-n", 1)
    assert json.loads(ended.stdout)["angles"]["convention"] == "trend-plunge"
    assert "the plunge of data row 1 is" in refused("fit", table("trend,plunge", (30, 200)))
    assert "if they are angles" in run("fit", table("", (120, 30)), "-n", 1).stderr


def test_a_mean_can_be_given_in_angles(run):
    options = "--mean", "120,35", "--concentration", 1e5, "--set", "tables.convention=trend-plunge"
    heading, row = run("sample", "--count", 1, *options).stdout.splitlines()
    assert heading == "trend (deg),plunge (deg)"
    assert list(map(float, row.split(","))) == pytest.approx([120, 35], abs=0.05)


@pytest.mark.parametrize("step", [0.1, 1, 5])
def test_no_component_collapses_onto_rounded_values(step):
    truth = DirectionalLaplacianMixture([[1, 0.5], [-0.3, 1]], [12, 8], [1, 1])
    counts = []
    for seed in range(12):
        x, y = truth.rvs(500, seed).T
        angles = np.radians(np.round(np.degrees(np.arctan2(y, x)) / step) * step)
        counts.append(
            len(DirectionalLaplacianMixture.fit(np.c_[np.cos(angles), np.sin(angles)]).means)
        )
    assert counts == [2] * 12


def test_it_prints_each_likelihood_and_which_distribution_fits_better(run):
    points = stats.vonmises_fisher([0, 0.6, 0.8], 40).rvs(1000, random_state=0)
    np.save("fisher.npy", points * np.random.default_rng(0).choice([-1, 1], (1000, 1)))
    shown = run("fit", "fisher.npy", "-n", 1, "-o", "m.json").stdout
    ours, theirs = re.findall(r" 1 +(-?[\d.]+) +(-?[\d.]+)\n", shown)
    best = stats.vonmises_fisher(*stats.vonmises_fisher.fit(points)).logpdf(points).sum()
    assert list(map(float, theirs)) == pytest.approx([best, 3 * np.log(1000) - 2 * best], abs=0.1)
    assert float(ours[0]) < best
    assert "The von Mises–Fisher fits better" in shown
    run("sample", "m.json", "--count", 1000, "-o", "laplace.csv")
    shown = run("fit", "laplace.csv", "-o", "m.json").stdout
    assert (
        shown.count("Directional Laplacian") == 3
    )  # for one and for two components; and the winner


def test_a_broad_folded_von_mises_fisher_integrates_to_one_and_is_recovered():
    angles = (np.arange(2000) + 0.5) * np.pi / 2000
    circle, broad = (
        np.c_[np.cos(angles), np.sin(angles)],
        Parameters(np.eye(2)[:1], np.array([3.0]), np.ones(1)),
    )
    assert np.exp(von_mises_fisher.log_joint(broad, circle)).mean() * np.pi == pytest.approx(1)
    points = stats.vonmises_fisher([1, 0], 3).rvs(20_000, random_state=0)
    start = DirectionalLaplacianMixture.fit(points, 1)
    found, _ = von_mises_fisher.fit_like(points, start, load_settings().em)
    assert found.concentrations == pytest.approx([3], rel=0.05)


@pytest.mark.parametrize("options", [["--method", "mdld"], ["--config", "paper"]])
def test_the_papers_method_is_pointed_to(refused, mix, options):
    line = refused("separate", mix, *options, code=2)
    assert "paper-speech for speech, and --config paper-music for music" in line
