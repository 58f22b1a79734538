"""One channel, or one channel twice."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from tests.helpers import FIXTURES, RATE, voices, write

TURNS = [(0.1, 1.9, "anna"), (2.1, 4.0, "ben"), (3.5, 5.9, "anna")]
LAYOUTS = {"one": [1], "twice": [1, 1], "beside silence": [0, 1]}


@pytest.fixture
def talk(here):
    Path("labels.txt").write_text("".join(f"{x}\t{y}\t{who}\n" for x, y, who in TURNS), "utf-8")
    return voices(1, 6)[0]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_refused_where_positions_are_asked_for(refused, talk, layout):
    write(Path("talk.wav"), talk[:, None] * LAYOUTS[layout])
    assert "mono" in refused("separate", "talk.wav", "--config", "paper-speech")
    assert "mono" in refused("separate", "talk.wav", "--turns", "--debleed")
    assert "mono" in refused("separate", "talk.wav", "--turns", "--mixing", "convolutive")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_given_turns_cut_it_into_files_that_add_up(run, talk, layout):
    write(Path("talk.wav"), talk[:, None] * LAYOUTS[layout])
    said = run("separate", "talk.wav", "--turns-from", "labels.txt").stderr
    assert "at once in 9% of the talk" in said  # 0.5 s of 5.6
    paths = "talk.wav", "separated/talk/anna.wav", "separated/talk/ben.wav"
    whole, anna, ben = (soundfile.read(path, always_2d=True)[0] for path in paths)
    assert anna + ben == pytest.approx(whole, abs=1e-5)
    for start, end, share in [(0, 1.9, 1), (2.1, 3.4, 0), (3.6, 3.9, 0.5), (4.1, 6, 1)]:
        during = slice(round(start * RATE), round(end * RATE))
        assert anna[during] == pytest.approx(share * whole[during], abs=1e-5)


def test_its_model_gives_the_same_again_and_serves_no_other_audio(talk):
    first = mdld_sep.separate(talk, RATE, turns_from=TURNS)
    mdld_sep.save_model(first.model, "model.json")
    again = mdld_sep.separate(talk, RATE, model="model.json")
    assert np.array_equal(again.sources, first.sources)
    assert again.names == ["anna", "ben"]
    with pytest.raises(mdld_sep.InputError, match="another mono recording"):
        mdld_sep.separate(talk[1000:], RATE, model="model.json")


def test_a_model_of_format_4_opens(here):
    path = FIXTURES / "model-format-4.json"
    assert mdld_sep.load_model(path).weights == pytest.approx(np.array([4.2, 1.9]) / 6.1)
    document = json.loads(path.read_text("utf-8"))
    for damage in ({"means": [[2], [1]]}, {"means": [[1]]}, {"means": []}, {"timeline": None}):
        Path("bad.json").write_text(json.dumps(document | damage), "utf-8")
        with pytest.raises(mdld_sep.InputError, match="damaged"):
            mdld_sep.load_model("bad.json")


def test_noise_is_taken_out_and_reported(run, talk):
    hiss = np.random.default_rng(0).standard_normal(len(talk)) * talk.std() / 4
    write(Path("talk.wav"), talk + hiss)
    run("separate", "talk.wav", "--denoise", "--report", "-n", 1)
    voice, noise = (soundfile.read(f"separated/talk/{x}.wav")[0] for x in ("source_1", "noise"))
    assert voice + noise == pytest.approx(soundfile.read("talk.wav")[0], abs=1e-5)
    assert np.var(voice - talk) < hiss.var() / 3
    assert "mono\N{NO-BREAK SPACE}recording" in Path("separated/talk/report.html").read_text(
        "utf-8"
    )
