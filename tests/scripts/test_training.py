"""These need the train extra, which `make lint` installs."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import mdld_sep
from tests.helpers import ANGLES, RATE, missing, pan, ratio_db, voices

if not find_spec("torch"):
    missing("PyTorch is not installed; it comes with the train extra", whole_module=True)

import torch

from scripts.training import train
from scripts.training.export import export
from scripts.training.mixtures import Corpus, Example
from scripts.training.network import new_cascade, run_cascade
from scripts.training.recipe import load_recipe


def test_the_package_computes_what_training_does(tmp_path):
    torch.manual_seed(0)
    cascade, tracks = new_cascade(load_recipe()), voices(3, 2.56)
    for refiner in cascade:
        torch.nn.init.normal_(refiner.head.weight, std=0.3)
    export(cascade, tmp_path)
    audio = np.float32(tracks.T @ pan(ANGLES))
    audio /= np.abs(audio).max()
    settings = mdld_sep.load_settings(None, {"learned.weights": str(tmp_path)})
    with torch.no_grad():
        start, *_, end = run_cascade(
            cascade, Example(audio.T, tracks, pan(ANGLES).T, RATE), settings.wiener
        )
    model = mdld_sep.DirectionalLaplacianMixture(pan(ANGLES), [1] * 3, [1] * 3)
    ours = mdld_sep.separate(audio, RATE, model=model, mono=True, settings=settings).sources
    assert ratio_db(end.numpy(), ours) > 70
    assert ratio_db(start.numpy(), ours) < 30


def test_a_resumed_run_gives_the_same_weights(here, monkeypatch):
    Path("tiny.yaml").write_text(
        "stages: {frames_ms: [64], bandwidths_hz: [2000]}\n"
        "data: {seconds: 0.64, validation_mixtures: 2}\n"
        "optimiser: {steps: 4, checkpoint_steps: 2, warmup_steps: 1}"
    )
    recipe, tracks = load_recipe(Path("tiny.yaml")), np.float32(voices(6, 2, 16_000))
    corpus, rate = Corpus(list(tracks), np.float16(tracks[None])), train.learning_rate

    def parameters(name):
        state = torch.load(Path(name, "checkpoint-0.pt"))[2][0]
        return torch.cat([values.flatten() for values in state.values()]).tolist()

    def run(name):
        Path(name).mkdir(exist_ok=True)
        train.train(recipe, corpus, corpus, Path(name), Path(name, "weights"))
        assert Path(name, "weights", "stage_1.onnx").exists()
        return parameters(name)

    with monkeypatch.context() as patch:
        patch.setattr(train, "learning_rate", lambda step, x: rate(step, x) / (step != 3))
        with pytest.raises(ZeroDivisionError):
            run("broken")
    early = parameters("broken")
    assert early != run("broken") == run("whole")
