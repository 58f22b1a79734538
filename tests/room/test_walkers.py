"""Two who talk at once while they walk: their count, and their files from segment to segment."""

import numpy as np
import pytest
import soundfile

import mdld_sep
from mdld_sep.errors import collect_warnings
from mdld_sep.room import separating
from mdld_sep.room.locating.walkers import lead_changes_hands
from mdld_sep.room.seams import is_swapped
from scripts.rooms.meetings import strolling_images, strolling_layout
from tests.helpers import DELAYS, RATE, image_sdrs, in_a_room, ratio_db, voices


@pytest.fixture(scope="module")
def walkers(audio_folder):
    """(2, samples, 2) at 16 kHz. By their places they are one source."""
    paths = (audio_folder / "talkers" / "dev" / f"{name}.ogg" for name in ("bdl", "slt"))
    tracks, rng = (
        np.float32([soundfile.read(x, 96_000)[0] for x in paths]),
        np.random.default_rng(11),
    )
    return 0.02 * strolling_images(tracks, strolling_layout(2, rng), 2, rng).swapaxes(1, 2)


def test_two_walkers_need_no_count(walkers):
    by_places = mdld_sep.load_settings(None, {"method": "wiener"})
    with collect_warnings():
        assert len(mdld_sep.fit(walkers.sum(axis=0), 16_000, settings=by_places).means) == 1
    with collect_warnings() as said:
        found = mdld_sep.separate(walkers.sum(axis=0), 16_000).sources
    assert len(found) == 2
    assert image_sdrs(walkers, found).min() > 10
    assert "two people seem to talk at once" in said[0]


def test_a_given_count_of_two_brings_no_doubt_and_a_lone_walker_stays_one(walkers):
    mdld_sep.fit(walkers.sum(axis=0), 16_000, 2)  # a warning would fail the test
    with collect_warnings():
        assert len(mdld_sep.fit(walkers[0], 16_000).means) == 1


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


@pytest.mark.parametrize("first", [1, 2])
def test_segments_that_come_in_the_other_order_are_put_right(monkeypatch, first):
    images = in_a_room(voices(2, 8), DELAYS[::2])
    model = mdld_sep.fit(images.sum(axis=0), RATE, 2)
    changes = {"room.segment_seconds": 2, "blocks.threads": 1}
    options = {"model": model, "settings": mdld_sep.load_settings(None, changes)}

    def splitter(*arguments):
        """Two at once, in the other order from segment `first` on."""
        calls = iter(range(9))

        def split(signal):
            parts = np.array([0.7 * signal + 0.3 * signal[::-1], 0.3 * (signal - signal[::-1])])
            return parts[:: -1 if next(calls) >= first else 1].copy(), np.ones((2, 20))

        return split

    monkeypatch.setattr(separating, "splitter", splitter)
    with collect_warnings():
        found = mdld_sep.separate(audio := images.sum(axis=0), RATE, **options).sources
    assert ratio_db(0.3 * (audio - audio[:, ::-1]), found[1]) > 40
