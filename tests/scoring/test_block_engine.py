import sys
import tracemalloc
import warnings

import museval
import numpy as np
import pytest
from mir_eval import separation

from mdld_sep import InputError, evaluate, load_settings
from scripts.benchmarks.room_data import LIVE, load_scene
from tests.helpers import RATE, in_a_room, pan, ratio_db, spread, voices

BLOCKS = load_settings(None, {"evaluate.engine": "blocks"})
IMAGES = in_a_room(voices(2, 2.5), [3, -2])
NOISE = np.random.default_rng(0).standard_normal(IMAGES.shape)
ESTIMATES = IMAGES + 0.2 * IMAGES[::-1] + 0.1 * np.roll(IMAGES, 5, axis=1) + 0.004 * NOISE


def table(scores):
    return np.array([scores.sdr, scores.isr, scores.sir, scores.sar])


def test_it_agrees_with_mir_eval_on_real_audio(audio_folder):
    images = load_scene(audio_folder, LIVE[0]).images[:, :48_000].astype(float)
    estimates = images + 0.2 * np.roll(images, 1, axis=0) + np.abs(images[::-1]) / 10
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        as_images = separation.bss_eval_images(images, estimates, False)[:4]
        as_sources = separation.bss_eval_sources(images[..., 0], estimates[..., 0], False)[:3]
    scores = evaluate(images, estimates[::-1], settings=BLOCKS)
    assert (scores.engine, scores.matches) == ("blocks", (2, 1, 0))
    assert table(scores) == pytest.approx(np.array(as_images), abs=0.01)
    scores = evaluate(images[..., 0], estimates[..., 0], settings=BLOCKS)
    assert table(scores)[[0, 2, 3]] == pytest.approx(np.array(as_sources), abs=0.01)


@pytest.mark.parametrize("degrees", [[0, 90], [135, 20]])
def test_the_engines_agree_on_exactly_panned_and_silent_signals(degrees):
    images = voices(2, 1)[:, :, None] * pan(degrees)[:, None]
    estimates = images + 0.1 * images[::-1] + 0.003 * NOISE[:, :RATE]
    sides = [*images, 0 * images[0]], estimates
    ours, theirs = evaluate(*sides, settings=BLOCKS), evaluate(*sides)
    assert theirs.engine == "mir_eval"
    assert table(ours) == pytest.approx(table(theirs), abs=0.01, nan_ok=True)


def test_windows_agree_with_museval():
    images = IMAGES.copy()
    images[0, RATE // 2 : RATE] = 0
    expected = np.array(museval.evaluate(images, ESTIMATES, win=RATE // 2, hop=RATE // 2))
    scores = evaluate(images, ESTIMATES, rate=RATE, window=0.5, settings=BLOCKS)
    assert np.isnan(expected[:, :, 1]).all()
    assert np.array(list(scores.windows.values())) == pytest.approx(expected, abs=0.01, nan_ok=True)
    assert scores.medians["sir"] == pytest.approx(np.nanmedian(expected[2], axis=1), abs=0.01)
    with pytest.raises(InputError, match="rate"):
        evaluate(images, ESTIMATES, window=0.5)


def test_si_sdr_and_the_gains_follow_their_definitions():
    def si_sdr(true, estimate):
        return ratio_db(true * np.vdot(true, estimate) / np.vdot(true, true), estimate)

    scores, mixture = evaluate(IMAGES, ESTIMATES, settings=BLOCKS), IMAGES.sum(axis=0)
    for index, (true, estimate) in enumerate(zip(IMAGES, ESTIMATES, strict=True)):
        expected = si_sdr(true, estimate)
        assert scores.si_sdr[index] == pytest.approx(expected)
        assert scores.si_sdr_gain[index] == pytest.approx(expected - si_sdr(true, mixture))
        gain = ratio_db(true, estimate) - ratio_db(true, mixture)
        assert scores.sdr_gain[index] == pytest.approx(gain)


def test_eight_sources_in_four_channels_get_image_measures():
    images = voices(8, 2)[:, :, None] * spread(8, 4)[:, None]
    scores = evaluate(images, images + 0.1 * np.roll(images, 1, axis=0))
    assert scores.measures == "images"
    assert scores.sdr == pytest.approx([20] * 8, abs=0.05)
    assert scores.sar.min() > 60


def test_memory_does_not_grow_with_length():
    def peak(repeats):
        sides = [np.tile(x[:, :, 0], repeats) for x in (IMAGES, ESTIMATES)]
        tracemalloc.start()
        evaluate(*sides, settings=load_settings(None, {"blocks.threads": 1}))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(240) < 1.1 * peak(60)


@pytest.mark.parametrize("lag", [1006, -300])
def test_a_lag_is_named_and_can_be_aligned(lag):
    late = np.roll(ESTIMATES, lag, axis=1)
    (note,) = evaluate(IMAGES, late, settings=BLOCKS).notes
    assert f"{abs(lag)} samples {'late' if lag > 0 else 'early'}" in note
    assert f"evaluate.lag={lag}" in note
    for setting in (lag, "auto"):
        chosen = load_settings(None, {"evaluate": {"lag": setting, "engine": "blocks"}})
        expected = list(map(ratio_db, IMAGES, ESTIMATES))
        assert evaluate(IMAGES, late, settings=chosen).sdr == pytest.approx(expected, abs=0.3)


def test_a_gross_level_is_named():
    (note,) = evaluate(IMAGES, ESTIMATES * 32_768, settings=BLOCKS).notes
    assert "dB louder than the references" in note
    assert float(note.split()[3]) == pytest.approx(90.3, abs=1)


def test_without_mir_evals_module_the_block_engine_takes_over(monkeypatch):
    monkeypatch.setitem(sys.modules, "mir_eval.separation", None)
    assert evaluate(IMAGES, ESTIMATES).engine == "blocks"


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit, MemoryError])
def test_mir_eval_swallows_no_interruption(monkeypatch, stop):
    def solve(*_):
        raise stop

    monkeypatch.setattr(np.linalg, "solve", solve)
    with pytest.raises(stop):
        evaluate(IMAGES, ESTIMATES)
