"""These need the train extra, which `make lint` installs."""

import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import mdld_sep
from mdld_sep.networks.folders import SHIPPED, check_folder
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.small import dense
from mdld_sep.voices import embedding
from mdld_sep.voices.bands import BAND_HZ
from tests.helpers import ANGLES, RATE, missing, pan, ratio_db, snapshot, voices

if not find_spec("torch"):
    missing("PyTorch is not installed; it comes with the train extra", whole_module=True)

import onnx
import torch

from scripts.training import descent, fingerprint, life, panned, people, small, speech, train, turns
from scripts.training.embedding import folded, new_network, normalised_convolution, normalised_layer
from scripts.training.export import export, start_from
from scripts.training.mixtures import Corpus, Example
from scripts.training.network import Convolution, new_cascade
from scripts.training.prosody import said, spoken
from scripts.training.recipe import load_recipe
from scripts.training.slimming import split_kernels
from scripts.training.voices import Sounds

RECIPE = load_recipe()

pytestmark = pytest.mark.slow


def random_cascade(design, features, folder, kind):
    torch.manual_seed(0)
    cascade = new_cascade(design, features)
    for refiner in cascade:
        for layer in filter(None, (refiner.head, refiner.memory)):
            torch.nn.init.normal_(layer.weight, std=0.2)
    export(cascade, folder, kind)
    return cascade, mdld_sep.load_settings(None, {"learned.weights": str(folder)})


@torch.no_grad()
@pytest.mark.parametrize("is_split", [False, True])
def test_the_package_computes_what_training_does(tmp_path, is_split):
    cascade, settings = random_cascade(RECIPE.panned, panned.FEATURES, tmp_path, "stage")
    tracks = voices(3, 2.56)
    audio = np.float32(tracks.T @ pan(ANGLES))
    audio /= np.abs(audio).max()
    example = Example(audio.T, tracks, pan(ANGLES).T, RATE)
    if is_split:
        split_kernels(cascade, 2, lambda: panned.run_cascade(cascade, example))
        export(cascade, tmp_path, "stage")
    start, *_, end = panned.run_cascade(cascade, example)
    model = mdld_sep.DirectionalLaplacianMixture(pan(ANGLES), [1] * 3, [1] * 3)
    ours = mdld_sep.separate(audio, RATE, model=model, mono=True, settings=settings).sources
    assert ratio_db(end.numpy(), ours) > 70
    assert ratio_db(start.numpy(), ours) < 30


def test_a_phase_can_start_from_the_files_of_the_one_before(tmp_path):
    written = random_cascade(RECIPE.panned, panned.FEATURES, tmp_path, "stage")[0]
    read = new_cascade(RECIPE.panned, panned.FEATURES)
    start_from(read, tmp_path)
    torch.testing.assert_close(read.state_dict(), written.state_dict(), atol=0, rtol=0)


def test_a_phase_names_the_files_that_it_cannot_start_from(tmp_path):
    cascade = new_cascade(RECIPE.panned, panned.FEATURES)
    with pytest.raises(SystemExit, match=r"stage_1\.onnx is missing"):
        start_from(cascade, tmp_path)
    with pytest.raises(SystemExit, match=r"stage_1\.onnx has split kernels"):
        start_from(cascade, SHIPPED)


@torch.no_grad()
def test_a_kernel_is_split_without_loss_where_its_input_allows():
    torch.manual_seed(0)
    refiner = torch.nn.Module()
    refiner.kernels = torch.nn.ModuleList([whole := Convolution(8, 8, (3, 3), (2, 3))])
    # One map in eight guises: three neighbours in frequency are all that a frame holds. The
    # kernel itself has rank 24, so only a fit that heeds the input can find that.
    maps = torch.randn(2, 60, 50, 1) * torch.randn(8)
    split_kernels([refiner], 3, lambda: whole(maps))
    assert ratio_db(whole(maps).numpy(), refiner.kernels[0](maps).numpy()) > 40


@pytest.fixture
def corpus(here):
    """A few voices, with a recipe for them in tiny.yaml."""
    Path("tiny.yaml").write_text(
        "panned: {frames_ms: [64], bandwidths_hz: [2000], steps: 4}\n"
        "bass: {frames_ms: [128], bandwidths_hz: [1000], copies_of: [1], seconds: 0.64, steps: 1}\n"
        "slim: {width: 2, mixtures: 1, seconds: 0.64, steps: 1}\n"
        "data: {seconds: 0.64, validation_mixtures: 2}\n"
        "optimiser: {checkpoint_steps: 2, warmup_steps: 1}"
    )
    tracks = np.float32(voices(6, 2, 16_000))
    return Corpus(list(tracks), np.float16(tracks[None]), list(tracks))


@pytest.fixture
def training(corpus, monkeypatch):
    monkeypatch.setattr(train, "load_corpora", lambda *_: (corpus, corpus))
    options = "--audio . --recipe tiny.yaml --work ."
    return lambda *names: train.main([*names, *options.split()], standalone_mode=False)


def test_the_panned_phases_hand_their_stages_on_and_ship_nothing(training):
    def kernels_after(*names):
        training(*names)
        stages = [onnx.load(x).graph.initializer for x in sorted(Path("weights").glob("stage_*"))]
        return [sum(each.dims[2:] == [1, 3] for each in stage) for stage in stages]

    shipped = snapshot(SHIPPED)
    assert kernels_after("panned") == [0]
    assert kernels_after("bass") == [0, 0]
    assert kernels_after("slim") == [3, 0]
    assert len(check_folder(Path("weights"))["room"]) == 1
    assert snapshot(SHIPPED) == shipped


def test_a_changed_recipe_retrains_and_the_same_one_does_not(training, capsys):
    def steps_taken():
        training("panned")
        return capsys.readouterr().out.count(" min, ")

    assert [steps_taken(), steps_taken()] == [2, 0]
    recipe = Path("tiny.yaml").read_text()
    Path("tiny.yaml").write_text(recipe.replace("steps: 4", "steps: 4, learning_rate: 0.001"))
    assert steps_taken() == 2


def test_a_changed_feature_retrains_and_a_changed_comment_does_not(here, monkeypatch):
    for package in ("mdld_sep", "scripts"):
        shutil.copytree(
            fingerprint.ROOT / package, package, ignore=shutil.ignore_patterns("*.onnx")
        )
    monkeypatch.setattr(fingerprint, "ROOT", here)
    path = Path("mdld_sep/dsp/onsets.py")
    text, digests = path.read_text(), []
    for edit in (text, text.replace("direct path", "first wave"), text.replace("** 2", "** 3")):
        path.write_text(edit)
        digests.append(fingerprint.fingerprint("scripts.training.counter", None, []))
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize(
    "name", ["background", "speakers", "counter", "joiner", "turns", "leads", "speech", "embedding"]
)
def test_a_small_network_trains_into_weights_of_the_shipped_shapes(here, monkeypatch, name):
    monkeypatch.setattr(small, "_SHARD", 2)
    monkeypatch.setattr(people, "_SORTS", {"at once": 1})
    monkeypatch.setattr(turns, "trained_so_far", lambda _: Networks())
    monkeypatch.setattr(turns, "_MOST_SECONDS", 4)
    monkeypatch.setattr(small, "_VALIDATION_EXAMPLES", 2)
    monkeypatch.setattr(life, "_SIMULATED_ROOMS", 1)
    monkeypatch.setattr(speech, "_VALIDATION_EXAMPLES", 2)
    tracks = list(np.float32(voices(6, 4, 16_000)))
    noise = np.random.default_rng(0).standard_normal(16_000, np.float32)
    sounds = Sounds(tracks, tracks, tracks, [noise])
    design = replace(getattr(RECIPE, name), examples=2, steps=2, batch=2)
    train._ON_SOUNDS[name](design, (sounds, sounds), 0, here, 1)
    ours, shipped = (dict(np.load(x / f"{name}.npz")) for x in (here / "weights", SHIPPED))
    assert {x: ours[x].shape for x in ours} == {x: shipped[x].shape for x in shipped}
    assert all(np.isfinite(values).all() for values in ours.values())


def test_a_resumed_run_gives_the_same_weights(corpus, monkeypatch):
    recipe, take_step = load_recipe(Path("tiny.yaml")), descent.take_step

    def parameters(name):
        state = torch.load(Path(name, "stage.pt"))[2]
        return torch.cat([values.flatten() for values in state.values()]).tolist()

    def run(name):
        Path(name).mkdir(exist_ok=True)
        torch.manual_seed(0)
        phase = panned.panned_phase(recipe, corpus, corpus)
        train.train(phase, recipe.optimiser, Path(name), Path(name, "weights"))
        assert Path(name, "weights", "stage_1.onnx").exists()
        return parameters(name)

    with monkeypatch.context() as patch:
        patch.setattr(descent, "take_step", lambda x, y, step: take_step(x, y, step // (step != 3)))
        with pytest.raises(ZeroDivisionError):
            run("broken")
    early = parameters("broken")
    assert early != run("broken") == run("whole")


def test_a_folded_layer_does_what_the_normalised_one_does():
    torch.manual_seed(0)
    weights, inputs = new_network(8), torch.randn(400, 640) * 3 + 1
    with torch.no_grad():
        weights["narrow_gain"].uniform_(0.5, 2)
        weights["narrow_bias"].normal_()
        for _ in range(600):  # for the running statistics to settle
            normalised = normalised_layer(inputs, weights, "narrow").numpy()
    assert dense(inputs, folded(weights), "narrow").numpy() == pytest.approx(normalised, abs=0.01)


@pytest.mark.parametrize("kernel", embedding.KERNELS[:4], ids=lambda kernel: kernel.name)
def test_the_package_convolves_as_pytorch_does(kernel):
    torch.manual_seed(0)
    weights = new_network(8)
    maps = torch.randn(4, 16, 20, len(weights[kernel.name]) // kernel.size**2) + 1
    with torch.no_grad():
        for _ in range(500):  # for the running statistics to settle
            theirs = normalised_convolution(maps, weights, kernel).numpy()
    plain = {name: values.numpy() for name, values in folded(weights).items()}
    assert embedding.convolved(maps.numpy(), plain, kernel) == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize(("size", "pitch"), [(1, 1), (1.2, 1), (1, 1.2)])
def test_a_voices_size_moves_its_formant_and_its_pitch_only_its_partials(size, pitch):
    hertz, times = 200 * np.arange(1, 39)[:, None], np.arange(16_000) / 16_000
    levels = 0.02 + np.exp(-(((hertz - 3000) / 500) ** 2))
    rng = np.random.default_rng(0)
    vowel = (levels * np.sin(2 * np.pi * hertz * times)).sum(axis=0) + rng.normal(0, 0.02, 16_000)
    powers = said(spoken(vowel), 20, size, pitch, rng).mean(axis=0)
    around_the_third = (500 * size * pitch < BAND_HZ) & (700 * size * pitch > BAND_HZ)
    assert BAND_HZ[(powers * around_the_third).argmax()] == pytest.approx(
        600 * size * pitch, abs=25
    )
    assert np.average(BAND_HZ, weights=powers) == pytest.approx(3000 * size, rel=0.05)
