"""Two who talk at once while they walk: their count, and their files from segment to segment."""

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.core.errors import collect_warnings
from mdld_sep.separation.passes import Activity
from mdld_sep.separation.room import separating
from mdld_sep.separation.room.learned import sweeps
from mdld_sep.separation.room.tracking.seams import in_the_same_order, is_swapped
from mdld_sep.separation.room.tracking.walkers import lead_changes_hands
from scripts.rooms.meetings import strolling_images, strolling_layout
from tests.helpers import DELAYS, RATE, image_sdrs, in_a_room, ratio_db, voices


def walkers(folder, seed):
    """(2, samples, 2) at 16 kHz."""
    paths = (folder / "talkers" / "dev" / f"{name}.ogg" for name in ("bdl", "slt"))
    tracks = np.float32([soundfile.read(path, 96_000)[0] for path in paths])
    rng = np.random.default_rng(seed)
    return 0.02 * strolling_images(tracks, strolling_layout(2, rng), 2, rng).swapaxes(1, 2)


@pytest.mark.slow
def test_two_walkers_in_five_random_scenes(audio_folder):
    """Three are counted right and two come out well. No wrong count is silent."""
    counts, lone, scores = [], [], []
    for images in (walkers(audio_folder, seed) for seed in range(8, 13)):
        with collect_warnings() as said:
            model = mdld_sep.fit(images.sum(axis=0), 16_000)
        counts.append(len(model.means))
        assert counts[-1] == 2 or said
        with collect_warnings() as said:
            lone.append(len(mdld_sep.fit(images[0], 16_000).means))
        assert lone[-1] == 1 or said
        with collect_warnings():
            if counts[-1] == 2:
                found = mdld_sep.separate(images.sum(axis=0), 16_000, model=model).sources
                scores.append(image_sdrs(images, found).min())
    assert counts.count(2) >= 3
    # Six seconds are too few to tell a walk from two seats, so a doubt is all that can be asked.
    assert lone.count(1) >= 3
    assert sum(score > 10 for score in scores) >= 2


def test_a_given_count_of_two_brings_no_doubt(audio_folder):
    mdld_sep.fit(walkers(audio_folder, 11).sum(axis=0), 16_000, 2)  # a warning would fail the test


def test_walkers_are_followed_whatever_the_length_of_a_segment(monkeypatch):
    images, followed = in_a_room(voices(2, 21), DELAYS[::2]), []
    monkeypatch.setattr(
        sweeps, "run_sweeps", lambda spectrum, *_: followed.append(spectrum.leads.any())
    )
    settings = mdld_sep.load_settings(None, {"room.segment_seconds": 20})
    with collect_warnings():
        mdld_sep.separate(images.sum(axis=0), RATE, 2, settings=settings)
    assert followed == [True, True]


@pytest.mark.parametrize(
    ("moments", "unexplained", "verdict"), [(5, 0, True), (40, 0, False), (5, 0.5, False)]
)
def test_the_lead_must_change_hands_often_and_explain_the_rest(moments, unexplained, verdict):
    lead, drift = 0.7 * (-1) ** (np.arange(160) // moments), unexplained * np.repeat([1, -1], 80)
    expected = np.outer(lead, lead) + np.outer(drift, drift)
    assert lead_changes_hands(expected, np.ones(160)) == verdict


def test_a_swap_at_a_seam_is_mended_only_where_both_talk_at_once():
    at_once = np.random.default_rng(0).standard_normal((2, 2, 4 * RATE), np.float32)
    in_turns = at_once * np.repeat(np.eye(2, dtype="f"), 2 * RATE, axis=1)[:, None]
    assert is_swapped(at_once[::-1, :, :RATE], at_once, RATE)
    assert not is_swapped(at_once[..., :RATE], at_once, RATE)
    assert not is_swapped(at_once[..., -RATE:], at_once, RATE)
    assert not is_swapped(in_turns[::-1, :, :RATE], in_turns, RATE)
    assert not is_swapped(0 * at_once[..., :RATE], at_once, RATE)


def test_the_speech_of_a_swapped_segment_goes_with_its_sound():
    images = np.random.default_rng(0).standard_normal((2, 2, 4 * RATE), np.float32)
    found = tuple(Activity(x, 0, 1, np.array([[1.0], [2.0]])) for x in ("place", "speech"))
    (speech,) = in_the_same_order(RATE, images[::-1, :, :RATE].copy(), images, found)
    assert (speech.measure, speech.values.tolist()) == ("speech", [[2], [1]])


@pytest.mark.parametrize("first", [1, 2])
def test_segments_that_come_in_the_other_order_are_put_right(monkeypatch, first):
    images = in_a_room(voices(2, 8), DELAYS[::2])
    model = mdld_sep.fit(images.sum(axis=0), RATE, 2)
    changes = {"room.segment_seconds": 2, "blocks.threads": 1}
    options = {"model": model, "settings": mdld_sep.load_settings(None, changes)}

    calls = iter(range(9))

    def separate_window(plan, window):
        """Two at once, in the other order from segment `first` on."""
        signal = window.signal
        parts = np.array([0.7 * signal + 0.3 * signal[::-1], 0.3 * (signal - signal[::-1])])
        parts = parts[:: -1 if next(calls) >= first else 1]
        return np.concatenate([parts, 0 * parts[:1]]), np.ones((2, 20)), None

    monkeypatch.setattr(separating, "separate_window", separate_window)
    with collect_warnings():
        found = mdld_sep.separate(audio := images.sum(axis=0), RATE, **options).sources
    assert ratio_db(0.3 * (audio - audio[:, ::-1]), found[1]) > 40
