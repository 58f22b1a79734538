"""What the user hands us is checked against the audio, or against itself."""

import base64
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from mdld_sep import (
    DirectionalLaplacianMixture,
    InputError,
    SeparationWarning,
    fit,
    load_model,
    load_settings,
    save_model,
    separate,
)
from mdld_sep.core.errors import collect_warnings
from mdld_sep.networks.folders import SHIPPED
from mdld_sep.networks.loading import Networks
from tests.helpers import ANGLES, RATE, in_a_room, pan, voices

RELEASE = Path(__file__).parent / "fixtures" / "release-6e22bde"


def doubts(audio, **options):
    with collect_warnings() as said:
        separate(audio, RATE, method="hard", **options)
    return " ".join(said)


def test_a_model_that_does_not_fit_warns(mixture):
    audio = in_a_room(voices(3, 6), [[8, 3], [2, 7], [5, -4]]).sum(axis=0)
    pair, model = audio[:, :2], fit(audio[:, :2], RATE, 3)
    panned = DirectionalLaplacianMixture(pan(ANGLES), [9] * 3, [1] * 3)
    assert doubts(pair, model=model) == doubts(mixture, model=panned) == ""
    assert "does not fit" in doubts(pair[:, ::-1], model=model)
    assert "do not fit" in doubts(pair, model=panned)
    assert "do not fit" in doubts(pair, positions=ANGLES)
    assert "does not fit" in doubts(voices(2, 6).T @ pan([30, 60]), model=panned)
    assert "nothing of channel 3" in doubts(audio, model=fit(audio * [1, 1, 0], RATE, 3))


def zeroed(document):
    size = len(base64.b64decode(document["room"]["factors"]))
    document["room"]["factors"] = base64.b64encode(bytes(size)).decode()


@pytest.mark.parametrize("has_checksum", [False, True])
@pytest.mark.parametrize(
    "edit",
    [
        lambda x: [x[key].reverse() for key in ("means", "concentrations", "weights", "delays_ms")],
        lambda x: x.update(delays_ms=[[0, 0]] * 3),
        zeroed,
    ],
)
def test_a_room_model_that_was_edited_is_refused(here, has_checksum, edit):
    path = RELEASE / "results/room/model.json"
    if has_checksum:
        save_model(load_model(path), path := Path("new.json"))
    document = json.loads(path.read_text())
    assert len(load_model(path).means) == 3
    edit(document)
    Path("a.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="do not belong together"):
        load_model("a.json")


def overwritten(path):
    raw = bytearray(path.read_bytes())
    raw[len(raw) // 2 : len(raw) // 2 + 4096] = b"\xff" * 4096
    path.write_bytes(raw)


@pytest.mark.parametrize("folder", [SHIPPED, RELEASE / "weights"], ids=["ours", "released"])
@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("stage_2.onnx", Path.unlink),
        ("stage_3.onnx", overwritten),
        ("stage_1.onnx", lambda path: shutil.copy(path.with_name("room_1.onnx"), path)),
    ],
)
def test_faulty_weights_are_refused_by_name(here, mixture, folder, name, harm):
    harm(shutil.copytree(folder, Path("w")) / name)
    with collect_warnings(), pytest.raises(InputError, match=name):
        separate(mixture, RATE, settings=load_settings(None, {"learned.weights": "w"}))


@pytest.mark.parametrize(
    ("folder", "name", "harm"),
    [
        (RELEASE / "weights", "room_2.onnx", Path.unlink),
        (SHIPPED, "room_1.onnx", overwritten),
        (SHIPPED, "room_2.onnx", lambda path: shutil.copy(RELEASE / "weights" / path.name, path)),
    ],
)
def test_faulty_room_weights_are_refused_by_name(here, folder, name, harm):
    harm(shutil.copytree(folder, Path("w")) / name)
    with collect_warnings(), pytest.raises(InputError, match=name):
        Networks(Path("w")).room()


def test_checksums_show_a_lost_last_stage_and_a_replaced_one(here, mixture):
    chosen = load_settings(None, {"learned.weights": str(shutil.copytree(SHIPPED, Path("w")))})
    assert np.isfinite(separate(mixture, RATE, settings=chosen).sources).all()
    shutil.copy("w/stage_1.onnx", "w/stage_2.onnx")
    with pytest.warns(SeparationWarning, match="stage_2.onnx was replaced"):
        separate(mixture, RATE, settings=chosen)
    Path("w/treble_3.onnx").unlink()
    with collect_warnings(), pytest.raises(InputError, match=r"treble_3\.onnx is missing"):
        separate(mixture, RATE, settings=chosen)


def test_a_folders_own_small_networks_are_used_and_checked(here, room_images):
    def count():
        chosen = load_settings(None, {"learned.weights": "w", "method": "hard"})
        with collect_warnings():
            return len(separate(room_images.sum(axis=0), RATE, settings=chosen).sources)

    Path("w").mkdir()
    assert count() == 3
    joiner = dict(np.load(SHIPPED / "joiner.npz"))
    np.savez("w/joiner.npz", **joiner | {"pair_head_bias": joiner["pair_head_bias"] + 99})
    assert count() < 3
    np.savez("w/joiner.npz", **joiner | {"format": 4})
    with pytest.raises(InputError, match=r"joiner\.npz has format 4; upgrade"):
        count()
    shutil.copy(SHIPPED / "turns.npz", "w/joiner.npz")
    with pytest.raises(InputError, match="is not the network of that name"):
        count()
    Path("w/joiner.npz").write_bytes((SHIPPED / "joiner.npz").read_bytes()[:999])
    with pytest.raises(InputError, match=r"joiner\.npz is damaged"):
        count()
