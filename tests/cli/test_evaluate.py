import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import ANGLES, pan, ratio_db, stems, voices, write

SHEETS = "--json", "s.json", "--csv", "s.csv"
BLOCKS = "--set", "evaluate.engine=blocks"


def scores():
    return json.loads(Path("s.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture
def data_set(here, tracks, mixture):
    """Every layout at once: images, both spellings of dry sources, a piece, and strays."""
    for name in ("a_inst", "b_inst", "c_inst", "d_liverec_1m", "pieces/=e/e"):
        write(Path(f"data/{name}_mix.wav"), mixture)
    for number, (track, gains) in enumerate(zip(tracks, pan(ANGLES), strict=True), 1):
        write(Path(f"data/a_inst_sim_{number}.wav"), np.outer(track, gains))
        write(Path(f"data/a_src_{number}.wav"), track)
        write(Path(f"data/b_src_{number}.wav"), track)
        write(Path(f"data/c_inst_src_{number}.wav"), np.pad(track, (1600, 0), "wrap"))
        write(Path(f"data/pieces/=e/player {number}.wav"), track)
    Path("data/a_inst_matrix.mat").write_text("other")


def test_a_data_set_takes_two_commands(run, data_set):
    run("separate", "data", "--method", "wiener")
    result = run("evaluate", "data", "separated", "--json", "s.json", "--csv", "s.csv", "--jobs", 2)
    mixtures = scores()["mixtures"]
    assert [(each["name"], each["measures"]) for each in mixtures] == [
        ("a_inst_mix", "images"), ("b_inst_mix", "sources"), ("c_inst_mix", "sources"),
        ("pieces/=e/e_mix", "sources"),
    ]  # fmt: skip
    means = [each["mean"]["sdr"] for each in mixtures]
    assert means[1:] == pytest.approx([means[1]] * 3)
    assert scores()["mean"]["sdr"] == pytest.approx(np.mean(means))
    assert min(means) > 12
    assert "d_liverec_1m_mix.wav: has no references" in result.stderr
    assert "scored the last 16000 samples" in result.stderr
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert np.mean([float(row["sdr"]) for row in rows]) == pytest.approx(np.mean(means), abs=1e-3)
    run("evaluate", "data", "separated/b_inst_mix", "--json", "s.json")
    assert scores()["mean"]["sdr"] == pytest.approx(means[1])


def test_counts_can_come_from_the_references(run, data_set):
    Path("data/b_src_3.wav").unlink()
    result = run("separate", "data", "--set", "sources=references", "--method", "hard", code=1)
    assert "a_inst_mix.wav: 3 sources" in result.stdout
    assert "b_inst_mix.wav: 2 sources" in result.stdout
    assert "d_liverec_1m_mix.wav: has 0 references" in result.stderr


def test_an_infinite_score_is_valid_json(run, here, tracks):
    write(Path("true/=a.wav"), tracks[0])
    write(Path("found/b.wav"), tracks[0] + 0.1 * tracks[1])
    run("evaluate", "true", "found", "--json", "s.json", "--csv", "s.csv")
    assert scores()["mean"]["sir"] == "Infinity"
    assert scores()["mean"]["isr"] is None
    assert "'=a.wav" in Path("s.csv").read_text()


def test_folders_that_do_not_match_get_one_line(refused, data_set, tracks):
    write(Path("found/b.wav"), tracks[0], 16_000)
    Path("empty").mkdir()
    assert "resample" in refused("evaluate", "data/pieces/=e", "found")
    assert "holds 5 mixtures" in refused("evaluate", "data", "found")
    assert "no estimates" in refused("evaluate", "data", "empty")
    assert "gone: cannot be listed" in refused("evaluate", "gone", "found")


def musdb(folder, seed=0):
    images = voices(3, 2, seed=seed)[:, :, None] * pan(ANGLES)[:, None]
    for name, image in zip(("bass", "drums", "vocals"), images, strict=True):
        write(Path(folder, f"{name}.wav"), image)
    write(Path(folder, "mixture.wav"), images.sum(axis=0))
    return images


def test_a_musdb_tree_is_separated_and_scored_in_windows(run, here):
    images = [musdb(f"musdb/test/{song}", seed) for seed, song in enumerate(["A - x", "B"])]
    assert "2 separated" in run("separate", "musdb", "--method=wiener").stdout
    said = run("evaluate", "musdb", "separated", "--window=0.5", *SHEETS, *BLOCKS).stdout
    assert "by blocks" in said
    assert "Medians over the mixtures" in said
    first = scores()["mixtures"][0]["sources"]
    assert [row["reference"] for row in first] == ["bass.wav", "drums.wav", "vocals.wav"]
    expected = list(map(ratio_db, images[0], stems(Path("separated/test/A - x/mixture"))))
    assert [row["sdr"] for row in first] == pytest.approx(expected, abs=0.01)
    assert list(scores()["medians"]) == ["bass", "drums", "vocals"]
    header = next(csv.reader(Path("s.csv").read_text().splitlines()))
    assert header[:8] == "mixture reference estimate measures sdr isr sir sar".split()  # noqa: SIM905
    run("evaluate", "musdb/test/A - x", "separated/test/A - x/mixture", *SHEETS, *BLOCKS)
    assert scores()["mean"]["sdr"] == pytest.approx(np.mean(expected), abs=0.01)


def test_a_result_is_paired_by_its_record_not_its_name(run, refused, here):
    for seed, name in enumerate("ABC"):
        musdb(name, seed)
        Path(name, "mixture.wav").rename(f"{name}/song_mix.wav")
    for name in "AB":
        run("separate", name, "--method=wiener")
    run("evaluate", "B", "separated", *SHEETS, *BLOCKS)
    assert scores()["mean"]["sdr"] > 12
    assert "made from other audio" in refused("evaluate", "C", "separated")
    assert "made from other audio" in run("evaluate", "B", "separated/song_mix", *BLOCKS).stderr


def test_a_stretch_is_scored_against_the_same_stretch(run, here):
    musdb("song")
    run("separate", "song", "--method=wiener", "--start=0.5", "--end=1.8")
    run("evaluate", "song", "separated", *SHEETS, *BLOCKS)
    assert scores()["mean"]["sdr"] > 12


def test_two_files_are_scored(run, here, tracks):
    pair = write(Path("a.wav"), tracks[0]), write(Path("b.wav"), tracks[0] + 0.1 * tracks[1])
    run("evaluate", *pair, *SHEETS)
    assert scores()["mean"]["si_sdr"] == pytest.approx(20, abs=0.1)


def test_each_kind_of_sisec_mixture_has_its_mean(run, here, room_images):
    panned = voices(3, 8)[:, :, None] * pan(ANGLES)[:, None]
    for name, images in (("a_inst", panned), ("a_liverec_130ms_1m", room_images)):
        write(Path(f"data/{name}_mix.wav"), images.sum(axis=0))
        for number, image in enumerate(images, 1):
            write(Path(f"data/{name}_sim_{number}.wav"), image)
    run("separate", "data", "--method=wiener")
    assert (
        "Mean of 1 liverec mixture" in run("evaluate", "data", "separated", *SHEETS, *BLOCKS).stdout
    )
    assert [(kind, x["sdr"] > 12) for kind, x in scores()["kinds"].items()] == [
        ("inst", True), ("liverec", True),
    ]  # fmt: skip
