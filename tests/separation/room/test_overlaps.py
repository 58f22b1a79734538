"""Only the stretches in which several speak are refined."""

import numpy as np
import pytest

from mdld_sep.core.timeline.turns import Turn, timeline_of
from mdld_sep.separation.room.overlaps import (
    change_where,
    crowded_samples,
    sharing_a_place,
    undo_leaks,
)

RATE = 1000


def crowded(*turns):
    return crowded_samples(timeline_of(2, map(Turn._make, turns)), 30 * RATE, RATE)


def test_an_overlap_is_marked_with_some_context_and_a_lone_talker_is_not():
    assert not crowded((0, 10, 0), (12, 30, 1)).any()
    marks = crowded((0, 11, 0), (10, 30, 1))
    assert marks[9 * RATE : 12 * RATE].all()
    assert not marks[: 8 * RATE].any()
    assert not marks[13 * RATE :].any()
    assert crowded((0, 28, 0), (3, 30, 1)).all()


def test_a_change_reaches_the_marked_samples_alone_and_leaves_no_step():
    images, marks = np.zeros((2, 1, 10 * RATE), np.float32), np.zeros(10 * RATE, bool)
    marks[2 * RATE : 4 * RATE] = marks[7 * RATE : 9 * RATE] = True
    change_where(marks, images, RATE, lambda chosen: chosen.fill(1))
    assert not images[..., ~marks].any()
    assert images[..., [3 * RATE, 8 * RATE]] == pytest.approx(1)
    assert np.abs(np.diff(images)).max() < 0.01


def test_a_leak_to_the_same_place_is_undone_and_a_missed_word_from_elsewhere_stays():
    directions = np.array([[1, 1], [1, 1], [1, 1j]])
    covariances = (directions[:, :, None] * directions[:, None].conj() + 0.2 * np.eye(2))[None]
    shared = sharing_a_place(covariances, np.arange(3), 3)
    assert np.argwhere(shared).tolist() == [[0, 1], [1, 0]]
    before = np.ones((3, 1, 4 * RATE), np.float32) * np.float32([1, 0, 0])[:, None, None]
    after = before.copy()
    after[:2, :, :RATE] = after[::2, :, 3 * RATE :] = 0.5
    timeline = timeline_of(3, [Turn(0, 4, 0)])
    undo_leaks(before, after, np.ones(4 * RATE, bool), timeline, shared, RATE)
    assert after[:, 0, RATE // 2] == pytest.approx([1, 0, 0])
    assert after[:, 0, -RATE // 2] == pytest.approx([0.5, 0, 0.5])
