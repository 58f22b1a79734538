import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt
from pylatexenc.latex2text import LatexNodes2Text
from scipy import stats

from mdld_sep import __version__
from mdld_sep.cli import evaluate
from mdld_sep.core.tables import typesetting
from mdld_sep.scoring.result import MEASURES, MORE_MEASURES
from tests.helpers import voices, write

BLOCKS = "--set", "evaluate.engine=blocks"
SI_SDR = {"old": {"a": 10, "b": 14, "c": 20, "d": 5}, "new": {"a": 13, "b": 15, "c": 25}}


@pytest.fixture
def systems(here):
    """Estimates with noise at a known level."""
    rng = np.random.default_rng(0)
    for seed, name in enumerate("abcd"):
        tracks = voices(2, 1, seed=seed)
        write(Path(f"data/{name}_mix.wav"), tracks.T)
        for number, track in enumerate(tracks, 1):
            write(Path(f"data/{name}_src_{number}.wav"), track)
            for system in (system for system, levels in SI_SDR.items() if name in levels):
                noise = rng.standard_normal(len(track)) * track.std()
                noisy = track + noise * 10 ** (-SI_SDR[system][name] / 20)
                write(Path(f"{system}/{name}_mix/{number}.wav"), noisy)


def test_systems_are_compared_on_the_mixtures_that_all_have(run, systems):
    files = "--json", "s.json", "--csv", "s.csv", "--markdown", "s.md", "--latex", "s.tex"
    result = run(
        "evaluate", "data", "old", "new", *BLOCKS, "--measure", "si_sdr", *files, "--plot", "s.svg"
    )
    assert "Not compared: d_mix, which has no score from new" in result.stdout
    document = json.loads(Path("s.json").read_text())
    comparison = document["comparison"]
    assert comparison["mixtures"] == ["a_mix", "b_mix", "c_mix"]
    assert comparison["means"] == pytest.approx({"old": 44 / 3, "new": 53 / 3}, abs=0.1)
    old, new = ([x["mean"]["si_sdr"] for x in y["mixtures"][:3]] for y in document["systems"])
    low, high = stats.ttest_rel(new, old).confidence_interval()
    assert comparison["differences"]["new"] == pytest.approx(
        {"mean": (low + high) / 2, "low": low, "high": high}
    )
    assert f"{low:+.2f} to {high:+.2f}" in result.stdout
    assert f"{low:+.2f} to {high:+.2f}" in Path("s.md").read_text()
    assert f"{high:+.2f}" in Path("s.tex").read_text()
    assert "difference from old" in Path("s.svg").read_text()
    assert document["version"] == __version__
    assert document["settings"]["evaluate"]["engine"] == "blocks"
    rows = list(csv.reader(Path("s.csv").read_text().splitlines()))
    assert [row[-1] for row in rows] == ["system"] + ["old"] * 8 + ["new"] * 6


def test_the_folders_of_one_mixture_are_compared_without_an_interval(run, systems):
    result = run("evaluate", "data", "old/a_mix", "new/a_mix", *BLOCKS, "--measure", "si_sdr")
    assert re.search(r"mixture +old/a_mix +new/a_mix\n +a_mix ", result.stdout)
    assert float(result.stdout.split()[-1]) == pytest.approx(3, abs=0.2)


def test_a_mean_over_fewer_sources_brings_a_warning(run, systems):
    Path("new/b_mix/2.wav").unlink()
    result = run("evaluate", "data", "old", "new", *BLOCKS)
    assert "warning: b_mix: the mean of new is over only 1 of 2 references" in result.stderr


def test_with_nothing_in_common_the_scores_are_still_written(run, systems):
    result = run("evaluate", "data", "old/d_mix", "new", *BLOCKS, "--json", "s.json", code=1)
    assert "no mixture has its SDR from all of d_mix and new" in result.stderr
    assert len(json.loads(Path("s.json").read_text())["systems"]) == 2


def test_a_slow_engine_brings_one_note(run, systems, monkeypatch):
    assert "engine=blocks" not in run("evaluate", "data", "new").stderr
    monkeypatch.setattr(evaluate, "SLOW_SECONDS", 0)
    assert run("evaluate", "data", "new").stderr.count("evaluate.engine=blocks") == 1


def test_every_measure_can_be_chosen():
    assert set(evaluate.MEASURES) == {*MEASURES, *MORE_MEASURES}


@pytest.mark.parametrize(
    "name", ["a|b", "*a* _b_ c_d", "<b>&amp;", "[a](b)", r"\input{x} 5% $x$ #1", "a--b"]
)
def test_names_stay_text_in_tables(name):
    rows = [["mixture", name], [name, "1.00"]]
    tokens = MarkdownIt().enable("table").parse(typesetting.markdown(name, rows))
    parts = [(x.type, x.content) for token in tokens for x in token.children or []]
    assert parts == [("text", x) for x in (name, "mixture", name, name, "1.00")]
    row = typesetting.latex("", rows, 2).splitlines()[-4].removesuffix(r" & 1.00 \\")
    assert LatexNodes2Text().latex_to_text(row) == name


def test_several_measures_share_a_table_and_every_format_has_the_caveat(run, systems):
    Path("new/b_mix/2.wav").unlink()
    files = "--markdown", "s.md", "--latex", "s.tex", "--json", "s.json", "--plot", "s.svg"
    run("evaluate", "data", "old", "new", *BLOCKS, "--measure", "si_sdr,sir", *files)
    comparisons = json.loads(Path("s.json").read_text())["comparisons"]
    assert [x["measure"] for x in comparisons] == ["source SI-SDR", "source SIR"]
    for name in files[1::2]:
        assert "only 1 of 2 references" in Path(name).read_text("utf-8"), name
    header = next(x for x in Path("s.md").read_text("utf-8").splitlines() if x.startswith("|"))
    assert header.count("SIR") == 2
