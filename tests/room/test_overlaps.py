"""Only the stretches in which several speak are refined."""

import numpy as np
import pytest

from mdld_sep.room.overlaps import change_where, crowded_samples
from mdld_sep.timeline.turns import Turn, timeline_of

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
