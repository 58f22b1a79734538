import warnings

import numpy as np
import pytest
from mir_eval import separation
from scipy import linalg

from mdld_sep import InputError, evaluate, load_settings
from mdld_sep.scoring import bss_eval
from tests.helpers import pan, ratio_db, voices

TRACKS = voices(3, 1)
NOISE = np.random.default_rng(0).standard_normal((3, TRACKS.shape[1], 2))
ESTIMATES = TRACKS + 0.1 * np.roll(TRACKS, 1, axis=0) + 0.003 * NOISE[..., 0]


def by_mir_eval(function, *signals):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return np.array(function(*signals)[:-1])


def test_source_measures_agree_with_mir_eval_in_any_order():
    scores = evaluate(TRACKS, ESTIMATES[[2, 0, 1]])
    expected = by_mir_eval(separation.bss_eval_sources, TRACKS, ESTIMATES[[2, 0, 1]])
    assert np.array([scores.sdr, scores.sir, scores.sar]) == pytest.approx(expected, abs=0.01)
    assert (scores.matches, scores.measures) == ((1, 2, 0), "sources")


def test_image_measures_agree_with_mir_eval():
    images = np.round(TRACKS[:2, :, None] * pan([20, 65])[:, None] * 32768) / 32768
    estimates = images + 0.1 * images[::-1] + 0.003 * NOISE[:2]
    scores = evaluate(images, estimates)
    expected = by_mir_eval(separation.bss_eval_images, images, estimates, False)
    ours = np.array([scores.sdr, scores.isr, scores.sir, scores.sar])
    assert ours == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("gains", "foreseen"),
    [([1, 0], True), ([1, -1], False), ([0.3, 0.9], True), ([0.3, 0.9], False)],
    ids=["left", "anti-phase", "rounded to float32", "caught by its errors"],
)
def test_references_that_mir_eval_fails_on_are_scored(gains, foreseen, monkeypatch):
    if not foreseen:
        monkeypatch.setattr(bss_eval, "TOO_CLEAN", -1)
    images = np.float32(TRACKS[:2, :, None] * np.array([gains, [0.6, 1]])[:, None]).astype(float)
    estimates = images + 0.1 * images[::-1] + 0.003 * NOISE[:2]
    scores = evaluate(images, estimates)
    assert scores.sdr[0] == pytest.approx(ratio_db(images[0], estimates[0]), abs=0.01)
    delays = np.hstack([linalg.convolution_matrix(track, 512) for track in TRACKS[:2]])
    padded = np.pad(estimates[0], ((0, 511), (0, 0)))
    explained = delays @ np.linalg.solve(delays.T @ delays, delays.T @ padded)
    sar = 10 * np.log10(np.sum(explained**2) / np.sum((padded - explained) ** 2))
    assert scores.sar[0] == pytest.approx(sar, abs=0.01)
    mono = evaluate(images, ESTIMATES[:2])
    assert mono.sdr == pytest.approx(evaluate(TRACKS[:2], ESTIMATES[:2]).sdr, abs=0.01)


def test_a_missing_estimate_leaves_the_other_scores_as_they_were():
    whole, part = (
        evaluate(TRACKS, ESTIMATES),
        evaluate(TRACKS, [ESTIMATES[2], 0 * ESTIMATES[1], ESTIMATES[0]]),
    )
    assert part.matches == (2, None, 0)
    assert part.sir == pytest.approx(whole.sir * [1, np.nan, 1], nan_ok=True)
    assert part.notes == (
        "estimate 1 is silent; left out",
        "no estimate is left for reference 1; not scored",
    )


def test_extra_estimates_and_silent_references_are_named():
    scores = evaluate([TRACKS[0], 0 * TRACKS[1]], ESTIMATES[:2])
    assert (scores.matches, scores.sir[0]) == ((0, None), np.inf)
    assert scores.notes == ("reference 1 is silent; left out", "estimate 1 matches no reference")


@pytest.mark.parametrize(("padding", "word"), [((0, 700), "first"), ((700, 0), "last")])
def test_longer_references_are_lined_up_at_the_end_that_fits(padding, word):
    scores = evaluate(np.pad(TRACKS[:2], ((0, 0), padding), "wrap"), ESTIMATES[:2])
    assert scores.sdr == pytest.approx(evaluate(TRACKS[:2], ESTIMATES[:2]).sdr)
    assert scores.notes == (f"lengths differ; scored the {word} 8000 samples",)


def test_auto_takes_mir_eval_for_a_clip_and_blocks_for_more():
    for changes in ({}, {"clip_samples": 7999}, {"most_image_channels": 2}):
        scores = evaluate(TRACKS, ESTIMATES, settings=load_settings(None, {"evaluate": changes}))
        assert scores.engine == ("blocks" if changes else "mir_eval")


@pytest.mark.parametrize(
    ("estimates", "cause"),
    [
        ([], "1 to 32"),
        (0 * TRACKS, "silent"),
        (TRACKS[:, :4000], "far apart"),
        (TRACKS * np.nan, "NaN"),
    ],
)
def test_what_cannot_be_scored_is_refused(estimates, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(TRACKS, estimates)
