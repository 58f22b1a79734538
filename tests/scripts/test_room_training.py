"""These need the train extra, which `make lint` installs."""

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from mdld_sep.networks.folders import SHIPPED
from mdld_sep.networks.loading import Networks
from mdld_sep.networks.room import Sweep
from mdld_sep.separation.room.learned.evidence import describe
from mdld_sep.separation.room.learned.spectrum import add_to_band
from mdld_sep.separation.room.learned.sweeps import change_of, choices_of, run_sweeps
from tests.helpers import missing, ratio_db

if not find_spec("torch"):
    missing("PyTorch is not installed; it comes with the train extra", whole_module=True)

import onnx
import torch

from scripts.training import rooms
from scripts.training.recipe import Sweeps, load_recipe
from scripts.training.room_export import export_room, import_room, sweeps_of
from scripts.training.room_lessons import lesson_of, signal_to_error, sweep_lesson
from scripts.training.room_loss import change_in_torch, loss_of
from scripts.training.room_network import RoomRefiner
from scripts.training.room_scenes import RoomScene

TINY = replace(
    load_recipe().room,
    scenes=1,
    validation_scenes=1,
    widths=(8, 8, 8),
    sweeps=Sweeps((64, 32), (0, 500), (1000, 2000), 2),
)

pytestmark = pytest.mark.slow


@pytest.fixture
def scene(room_images):
    """Three sources, each with a fifth of another."""
    images = np.float32(room_images[:, :16_000].swapaxes(1, 2))
    return RoomScene("at once", 0.8 * images + 0.2 * np.roll(images, 1, axis=0), images)


@torch.no_grad()
def test_the_package_computes_what_training_does(tmp_path, scene):
    torch.manual_seed(0)
    refiner = RoomRefiner(TINY.widths, TINY.dilations)
    for layer in (refiner.head, refiner.gate):
        torch.nn.init.normal_(layer.weight)
    export_room(refiner, TINY, tmp_path)
    start, ours, theirs = (lesson_of(scene, Networks(), denoise=True) for _ in range(3))
    run_sweeps(ours.spectrum, Networks(tmp_path).room())
    for sweep in sweeps_of(TINY):
        sweep_lesson(theirs, sweep, refiner)
    assert ratio_db(theirs.spectrum.values, ours.spectrum.values) > 60
    assert ratio_db(start.spectrum.values, ours.spectrum.values) < 30


def test_training_goes_on_from_an_exported_network(tmp_path):
    first, second = (RoomRefiner(TINY.widths, TINY.dilations) for _ in range(2))
    for parameter in first.parameters():
        torch.nn.init.normal_(parameter)
    export_room(first, TINY, tmp_path)
    import_room(second, tmp_path / "room_1.onnx")
    torch.testing.assert_close(second.state_dict(), first.state_dict(), rtol=0, atol=0)
    with pytest.raises(SystemExit, match="another design"):
        import_room(RoomRefiner((8, 8, 16), TINY.dilations), tmp_path / "room_1.onnx")


@torch.no_grad()
def test_the_shipped_network_has_the_recipes_design_and_sweeps(scene):
    design = load_recipe().room
    import_room(refiner := RoomRefiner(design.widths, design.dilations), SHIPPED / "room_1.onnx")
    ours, theirs = (lesson_of(scene, Networks(), denoise=True) for _ in range(2))
    run_sweeps(
        ours.spectrum, replace(Networks().room(), sweeps=(Sweep(64, 0, 1000),), least_sweeps=1)
    )
    sweep_lesson(theirs, Sweep(64, 0, 1000), refiner)
    assert ratio_db(theirs.spectrum.values, ours.spectrum.values) > 60
    assert list(Networks().room().sweeps) == sweeps_of(design)


@torch.no_grad()
def test_new_weights_in_the_shipped_graph_compute_what_training_does(tmp_path, scene):
    torch.manual_seed(0)
    design = replace(load_recipe().room, sweeps=Sweeps((64,), (0,), (1000,), 1))
    refiner = RoomRefiner(design.widths, design.dilations)
    torch.nn.init.normal_(refiner.head.weight)
    export_room(refiner, design, tmp_path, SHIPPED / "room_1.onnx")
    start, ours, theirs = (lesson_of(scene, Networks(), denoise=False) for _ in range(3))
    run_sweeps(ours.spectrum, Networks(tmp_path).room())
    sweep_lesson(theirs, Sweep(64, 0, 1000), refiner)
    assert ratio_db(theirs.spectrum.values, ours.spectrum.values) > 60
    assert ratio_db(start.spectrum.values, ours.spectrum.values) < 30
    graphs = (onnx.load(x / "room_1.onnx").graph for x in (tmp_path, SHIPPED))
    assert next(graphs).node == next(graphs).node


@pytest.mark.parametrize("output", range(4))
def test_the_gradient_is_that_of_finite_differences(scene, output):
    lesson = lesson_of(scene, Networks(), denoise=True)
    view = describe(lesson.spectrum, Sweep(64, 250, 1250))

    def loss_and_gradient(outputs):
        spectrum = replace(lesson.spectrum, values=lesson.spectrum.values.copy())
        add_to_band(spectrum, view.band, change_of(view, choices_of(view, outputs)))
        loss, of_signals = loss_of(spectrum, lesson.truth, view.band)
        change = change_in_torch(
            view, choices_of(view, leaf := torch.tensor(outputs, requires_grad=True), torch)
        )
        return loss, torch.autograd.grad(change, leaf, torch.from_numpy(of_signals))[0].numpy()

    outputs = np.float32(np.random.default_rng(0).uniform(-0.3, 0.3, (4, *view.variances.shape)))
    gradient, step = loss_and_gradient(outputs)[1], np.zeros_like(outputs)
    step[output] = 0.005 * np.sign(gradient[output])
    above, below = (loss_and_gradient(outputs + x)[0] for x in (step, -step))
    assert (above - below) / 2 == pytest.approx(np.vdot(step, gradient), rel=0.03)


def test_it_learns_and_resumes(here, monkeypatch, capsys, scene):
    monkeypatch.setattr(rooms, "stored_scene", lambda *_: scene)
    monkeypatch.setattr(rooms, "random_sweep", lambda _: Sweep(64, 0, 1000))
    monkeypatch.setattr(rooms, "_WARMUP_STEPS", 1)
    scores = []
    for steps in (1, 40):
        torch.manual_seed(0)
        rooms.train_room(replace(TINY, steps=steps, learning_rate=0.02), (None, None), 0, here, 1)
        lesson = lesson_of(scene, Networks(), denoise=False)
        run_sweeps(lesson.spectrum, Networks(Path("weights")).room())
        scores.append(signal_to_error(lesson))
    assert "resuming at step 1 of 40" in capsys.readouterr().out
    assert scores[1] > scores[0] + 0.5
    curve = re.findall(r"step (\d+), .* all ([\d.]+)", Path("curve.txt").read_text())
    assert [int(step) for step, _ in curve] == [1, 10, 20, 30, 40]
    assert float(curve[-1][1]) == pytest.approx(scores[1], abs=0.01)
