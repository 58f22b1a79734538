import numpy as np
import pytest

from mdld_sep.core.progress import rereading, stages


def test_stages_share_the_whole_by_their_costs():
    told = []
    first, skipped, last = stages(told.append, 1, 0, 3)
    for stage, done in ((first, 0.5), (first, 1), (skipped, 1), (last, 0.5), (last, 1)):
        stage(done)
    assert told == [0.125, 0.25, 0.25, 0.625, 1]


def test_a_stage_that_reads_more_than_usual_still_moves_and_is_not_done():
    told = []
    counted = rereading(told.append, 200)
    for _ in range(4):
        assert len(list(counted(iter([np.zeros((2, 100))])))) == 1
    assert told == pytest.approx([1 - 0.2**0.5, 0.8, 1 - 0.2**1.5, 0.96])
