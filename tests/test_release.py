"""What each release wrote must keep opening. Each made its fixtures itself."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.room import MAPS
from tests.helpers import ANGLES, pan, ratio_db, snapshot, stems, worst_angle

FIXTURES = Path(__file__).parent / "fixtures"
RELEASE, SECOND = FIXTURES / "release-5765e95", FIXTURES / "release-6e22bde"
THIRD = FIXTURES / "release-5e687f3"


@pytest.mark.parametrize("config", sorted(FIXTURES.glob("*/configs/*")), ids=lambda x: x.stem)
def test_configs_load_and_built_in_names_remain(config):
    assert mdld_sep.load_settings(config).method == mdld_sep.load_settings(config.stem).method


@pytest.mark.parametrize(
    "result", [RELEASE / "results/mix", SECOND / "results/room", THIRD / "results/anna"]
)
def test_a_models_settings_are_a_config(here, result):
    stored = json.loads((result / "model.json").read_text())["settings"]
    Path("stored.yaml").write_text(json.dumps(stored))
    loaded = json.loads(json.dumps(dataclasses.asdict(mdld_sep.load_settings("stored.yaml"))))
    loaded["doubt"] |= loaded["routing"]  # where some of those have moved
    for key, value in stored.items():
        kept = {x: loaded[key][x] for x in value} if isinstance(value, dict) else loaded[key]
        assert kept == value


def test_its_model_and_weights_give_its_stems():
    audio, rate = soundfile.read(RELEASE / "mix.wav")
    model = mdld_sep.load_model(RELEASE / "results/mix/model.json")
    assert worst_angle(model.means, pan(ANGLES)) < 0.5
    settings = mdld_sep.load_settings(None, {"learned.weights": str(RELEASE / "weights")})
    sources = mdld_sep.separate(audio, rate, model=model, mono=True, settings=settings).sources
    assert ratio_db(stems(RELEASE / "results/mix"), sources) > 60


def test_its_result_is_known_as_ours_and_replaced(run):
    shutil.copytree(RELEASE / "results", "separated")
    shutil.copy(RELEASE / "mix.wav", "mix.wav")
    assert "up to date" not in run("separate", "mix.wav", "--method=hard", "--skip-existing").stderr
    names = {path.as_posix() for path in snapshot(Path("separated"))}
    assert names == {"mix/model.json", *(f"mix/source_{n}.wav" for n in (1, 2, 3))}
    assert np.allclose(stems(Path("separated/mix")).sum(0), soundfile.read("mix.wav")[0], atol=1e-5)
    folders = RELEASE / "results", Path("separated")
    then, now = (json.loads((x / "mix/model.json").read_text()) for x in folders)
    assert now["format"] == 1
    assert then.keys() <= now.keys()
    assert then["result"].keys() <= now["result"].keys()


def test_weights_of_format_2_open_whole(mixture, room_images):
    folder = str(RELEASE.parent / "weights-format-2")
    chosen = mdld_sep.load_settings(None, {"learned.weights": folder})
    weights = Networks(Path(folder)).panned()
    assert [len(weights.stages), len(weights.treble), len(Networks(Path(folder)).room())] == [
        1,
        1,
        1,
    ]
    for audio, rate in ((mixture, 16_000), (room_images.sum(axis=0), 8000)):
        ours, plain = (
            mdld_sep.separate(audio, rate, 3, settings=chosen, method=method).sources
            for method in ("learned", "wiener")
        )
        assert 10 < ratio_db(plain, ours) < 60  # its networks are tiny and random


def test_weights_of_format_3_open_whole(room_images):
    folder, audio = str(RELEASE.parent / "weights-format-3"), room_images.sum(axis=0)
    assert Networks(Path(folder)).room().sweeps == ((64, 0, 1000), (32, 500, 2000))
    chosen = mdld_sep.load_settings(None, {"learned.weights": folder})
    plain = mdld_sep.separate(audio, 8000, 3, method="wiener")
    ours = mdld_sep.separate(audio, 8000, model=plain.model, settings=chosen).sources
    assert 10 < ratio_db(plain.sources, ours) < 40  # its network is tiny and random
    assert Networks(Path(folder)).room().maps == MAPS[:18]  # it is from before the leads


@pytest.mark.parametrize("name", ["room", "late"])
def test_a_room_model_and_weights_of_format_2_give_their_stems(name):
    audio, rate = soundfile.read(SECOND / f"{name}.flac")
    model = mdld_sep.load_model(SECOND / "results" / name / "model.json")
    assert isinstance(model, mdld_sep.RoomModel)
    settings = mdld_sep.load_settings(None, {"learned.weights": str(SECOND / "weights")})
    sources = mdld_sep.separate(audio, rate, model=model, mono=True, settings=settings).sources
    assert ratio_db(stems(SECOND / "results" / name), sources) > 60


def test_a_result_of_format_2_is_known_as_ours_and_as_unedited(run):
    shutil.copytree(SECOND / "results/room", "separated/room")
    shutil.copy(SECOND / "room.flac", "room.flac")
    run("separate", "room.flac", "--method=hard")
    names = {path.as_posix() for path in snapshot(Path("separated"))}
    assert names == {"room/model.json", *(f"room/source_{n}.wav" for n in (1, 2, 3))}
    folders = SECOND / "results", Path("separated")
    then, now = (json.loads((x / "room/model.json").read_text()) for x in folders)
    assert now["format"] == 3
    assert then.keys() <= now.keys()
    assert then["result"].keys() <= now["result"].keys()


@pytest.mark.parametrize(("name", "denoise"), [("room", False), ("noisy", True)])
def test_a_room_model_and_weights_of_format_3_give_their_stems(name, denoise):
    """Between them, the two scenes use every feature, so that none can change unseen."""
    audio, rate = soundfile.read(THIRD / f"{name}.flac")
    settings = mdld_sep.load_settings(None, {"learned.weights": str(THIRD / "weights")})
    options = {"model": THIRD / "results" / name / "model.json", "settings": settings}
    sources = mdld_sep.separate(audio, rate, mono=True, denoise=denoise, **options).sources
    assert ratio_db(stems(THIRD / "results" / name), sources) > 80


def test_a_debleed_result_is_known_as_ours_and_its_model_gives_its_tracks(run):
    shutil.copytree(THIRD / "results", "separated")
    inputs = [shutil.copy(THIRD / name, name) for name in ("anna.flac", "ben.flac")]
    model = THIRD / "results/anna/model.json"
    run("separate", *inputs, "--debleed", "--turns", "--model", model)
    names = {path.name for path in Path("separated/anna").iterdir()}
    assert names == {"model.json", "anna.wav", "ben.wav", "turns.rttm", "turns.txt"}
    for name in ("anna", "ben"):
        then = soundfile.read(THIRD / f"results/anna/{name}.flac")[0]
        assert ratio_db(then, soundfile.read(f"separated/anna/{name}.wav")[0]) > 25
    then, now = (json.loads(x.read_text()) for x in (model, Path("separated/anna/model.json")))
    assert then.keys() - now.keys() <= {"concentrations", "room", "checksum", "panned"}
    assert then["result"].keys() <= now["result"].keys()


def test_the_model_of_debleed_keeps_its_attributes_and_serves_without_it():
    audio = np.column_stack([soundfile.read(THIRD / f"{x}.flac")[0] for x in ("anna", "ben")])
    then = mdld_sep.load_model(THIRD / "results/anna/model.json")
    now = mdld_sep.separate(audio, 8000, debleed=True).model
    # That release took levels from a room's covariances, and today they come from the cross-talk.
    # The two estimates of the bleed may differ by 2.5 dB.
    assert now.means.diagonal() == pytest.approx(then.means.diagonal(), abs=0.05)
    assert np.abs(20 * np.log10(now.means / then.means)).max() < 2.5
    assert now.delays_ms == pytest.approx(then.delays_ms, abs=0.15)
    assert now.weights.shape == (2,)
    images = [mdld_sep.separate(audio, 8000, model=model).sources for model in (then, now)]
    assert ratio_db(*images) > 20
